import { isRecord } from '../../base/json';
import { asBoolean, asRecord, asText, asTexts, type Loose } from '../../base/loose';
import { type Safety, type Shaping, safetyOfMethod } from '../../catalog/tool';

export function readSafety(operation: Loose, method: string): Safety {
  const stated = asRecord(operation['x-cli-safety']);
  const safety = safetyOfMethod(method);
  for (const name of Object.keys(safety) as (keyof Safety)[]) safety[name] = asBoolean(stated[name]) ?? safety[name];
  return safety;
}

export function readShaping(operation: Loose): Shaping | undefined {
  if (!Object.keys(operation).some((key) => key.startsWith('x-cli-'))) return undefined;
  const { 'x-cli-output': output, 'x-cli-pagination': pagination, 'x-cli-retry': retry } = operation;
  const some = (value: unknown): string[] | undefined => (asTexts(value).length > 0 ? asTexts(value) : undefined);
  return {
    name: asText(operation['x-cli-name']) || undefined,
    group: asText(operation['x-cli-group']) || undefined,
    aliases: some(operation['x-cli-aliases']),
    hidden: asBoolean(operation['x-cli-hidden']) || undefined,
    output: isRecord(output)
      ? { defaultFields: some(output.defaultFields), redactions: some(output.redactions) }
      : undefined,
    pagination: isRecord(pagination)
      ? { style: asText(pagination.style), cursorParam: asText(pagination.cursorParam) }
      : undefined,
    retry: isRecord(retry)
      ? { recommended: asBoolean(retry.recommended), locationHeader: asBoolean(retry.locationHeader) }
      : undefined,
  };
}

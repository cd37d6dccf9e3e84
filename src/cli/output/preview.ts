import { isUtf8 } from 'node:buffer';
import { badInput } from '../../base/errors';
import { mediaKind } from '../../base/http/media';
import { type HttpRequest, headerValue, payloadBytes, payloadSize } from '../../base/http/message';
import { stringifyJson, tryParseJson } from '../../base/json';
import { Upload } from '../../base/upload';
import type { Part } from '../../openapi/wire/body';
import type { Call, Preview } from '../../runtime/call';
import { curlCommand } from '../../runtime/curl';
import { maskRequest } from '../../runtime/masked-request';
import type { Context } from '../context';

const LONGEST_SHOWN = 1024 * 1024;

const describeUpload = ({ size, path }: Pick<Upload, 'size' | 'path'>): string =>
  `<${size} bytes${path ? ` from ${path}` : ''}>`;

/** The body as text; files and bytes are named, not shown. */
function shownBody({ body }: HttpRequest, parts: Part[] | undefined): string | undefined {
  if (!body) return undefined;
  if (parts) return body.map((piece) => (Buffer.isBuffer(piece) ? piece.toString() : describeUpload(piece))).join('');
  const size = payloadSize(body);
  const bytes = size <= LONGEST_SHOWN ? payloadBytes(body) : undefined;
  return bytes && isUtf8(bytes) && !bytes.includes(0)
    ? bytes.toString()
    : describeUpload(body[0] instanceof Upload ? body[0] : { size, path: undefined });
}

/** `--dry-run` and `--curl`. */
export function printPreview({ io, flags, host }: Context, { service, tool }: Call, preview: Preview): void {
  const print = (text: string): void => io.print(host.secrets.mask(text));
  const indent = io.isFancy ? 2 : undefined;
  if (!preview.request) {
    if (flags.on('curl')) throw badInput('This tool is no HTTP request, so it has no curl command', 'Use --dry-run.');
    print(stringifyJson({ tool: tool.mcp?.toolName ?? tool.key, arguments: preview.inputs.body }, indent));
    return;
  }
  const { parts } = preview.request;
  const request = maskRequest(preview.request, service.api.info.securitySchemes);
  const { method, url, headers } = request;
  if (flags.on('curl')) {
    const curl = curlCommand(request, parts);
    print(io.json ? stringifyJson({ curl }, indent) : curl);
    return;
  }
  const text = shownBody(request, parts);
  if (io.json) {
    const json = mediaKind(headerValue(headers, 'content-type')) === 'json' ? tryParseJson(text ?? '') : undefined;
    const byName = Object.fromEntries(headers.map(([name, value]) => [name.toLowerCase(), value]));
    print(stringifyJson({ method, url, headers: byName, body: json === undefined ? (text ?? null) : json }, indent));
  } else
    print(
      [
        `${method} ${url}`,
        ...headers.map((header) => header.join(': ')),
        ...(text === undefined ? [] : ['', text]),
      ].join('\n'),
    );
}

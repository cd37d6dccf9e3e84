import { getOwn, isRecord, stringifyJson } from '../../base/json';
import { harmless, oneLine } from '../../base/text';

const MOST_COLUMNS = 8;
const NARROWEST = 8;

const cellOf = (value: unknown): string =>
  harmless(
    oneLine(value === null || value === undefined ? '' : typeof value === 'string' ? value : stringifyJson(value)),
  );

/** Aligned columns. With a `width`, the widest are cut until the table fits. */
export function tableText(header: readonly string[], rows: readonly (readonly unknown[])[], width?: number): string {
  const cells = [header.map((name) => name.toUpperCase()), ...rows].map((row) => row.map(cellOf));
  const widths = header.map((_, at) => cells.reduce((widest, row) => Math.max(widest, row[at]?.length ?? 0), 0));
  const room = (width ?? Number.POSITIVE_INFINITY) - 2 * (widths.length - 1);
  let cap = Math.min(Math.max(...widths), room);
  while (cap > NARROWEST && widths.reduce((sum, one) => sum + Math.min(one, cap), 0) > room) cap--;
  const fitted = widths.map((one) => Math.min(one, Math.max(cap, NARROWEST)));
  const fit = (cell: string, at: number): string => oneLine(cell, fitted[at]).padEnd(Math.min(fitted[at] ?? 0, 120));
  return cells.map((row) => row.map(fit).join('  ').trimEnd()).join('\n');
}

function fieldAt(value: unknown, name: string): unknown {
  const read = (node: unknown, key: string): unknown => (isRecord(node) ? getOwn(node, key) : undefined);
  return read(value, name) ?? name.split('.').reduce(read, value);
}

/** The fields that tell rows apart come first; links and nested values last. */
function chooseColumns(rows: Record<string, unknown>[]): string[] {
  const sample = rows.slice(0, 100);
  const names = [...new Set(sample.flatMap(Object.keys))];
  const isPlain = (name: string): boolean => sample.every((row) => !isRecord(row[name]) && !Array.isArray(row[name]));
  const rank = (name: string): number =>
    /^(id|key|number|name|title|state|status)$/i.test(name) ? 0 : !isPlain(name) ? 3 : /url$|_id$/i.test(name) ? 2 : 1;
  const chosen = names.toSorted((a, b) => rank(a) - rank(b)).slice(0, MOST_COLUMNS);
  return names.filter((name) => chosen.includes(name));
}

/** A list is rows, also when an object wraps it; any other object is a row for each field. */
export function tableOfJson(value: unknown, columns?: readonly string[], width?: number): string {
  const lists =
    isRecord(value) && !columns?.some((name) => fieldAt(value, name) !== undefined)
      ? Object.values(value).filter((field) => Array.isArray(field) && field.some(isRecord))
      : [];
  const list = lists.length === 1 && !(isRecord(value) && 'id' in value) ? lists[0] : value;
  if (isRecord(list))
    return tableText(
      ['field', 'value'],
      (columns ?? Object.keys(list)).map((name) => [name, fieldAt(list, name)]),
      width,
    );
  if (!Array.isArray(list)) return cellOf(list);
  if (list.length === 0 || !list.every(isRecord)) return list.map(cellOf).join('\n');
  const names = columns ?? chooseColumns(list);
  return tableText(
    names,
    list.map((row) => names.map((name) => fieldAt(row, name))),
    width,
  );
}

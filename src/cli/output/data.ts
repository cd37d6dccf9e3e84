import type { Context } from '../context';
import { tableOfJson, tableText } from './table';

export interface Table {
  header: readonly string[];
  rows: readonly (readonly unknown[])[];
}

/** Whether a result should be laid out for a person: on a terminal, or by `--format table`. */
export function wantsTable({ io, flags }: Context): boolean {
  return (flags.text('format') ?? (io.isTerminal('stdout') && !io.json ? 'table' : 'json')) === 'table';
}

/** Prints a result of postern's own by `--format` and `--json`. With neither, it is a table on a terminal and JSON when piped. */
export async function printData({ io, flags }: Context, value: unknown, table?: () => Table): Promise<void> {
  const format = flags.text('format') ?? (io.isTerminal('stdout') && !io.json && table ? 'table' : 'json');
  if (format === 'yaml') return io.print((await import('../../base/yaml')).stringifyYaml(value));
  if (format !== 'table') return io.printJson(value);
  const width = io.isFancy ? io.columns : undefined;
  const laidOut = table?.();
  io.print(laidOut ? tableText(laidOut.header, laidOut.rows, width) : tableOfJson(value, undefined, width));
}

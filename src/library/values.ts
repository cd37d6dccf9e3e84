// Where a program's values meet the pipeline's.
import type { Environment } from '../base/host';
import { ExactNumber, isRecord } from '../base/json';
import { Upload } from '../base/upload';
import type { Reply } from '../runtime/call';
import { readContent } from '../runtime/reply-content';

/** A `bigint` keeps its digits, and a `Blob`, a `File` or a `Uint8Array` is sent as its bytes. */
export async function fromProgram(value: unknown): Promise<unknown> {
  if (typeof value === 'bigint') return new ExactNumber(String(value));
  if (value instanceof Uint8Array) return Upload.fromBytes(Buffer.from(value));
  if (value instanceof Date) return value.toISOString();
  if (Array.isArray(value)) return Promise.all(value.map(fromProgram));
  if (isRecord(value)) {
    const fields = Object.entries(value).filter(([, field]) => field !== undefined);
    return Object.fromEntries(await Promise.all(fields.map(async ([name, field]) => [name, await fromProgram(field)])));
  }
  if (!(value instanceof Blob)) return value;
  return Upload.fromBytes(Buffer.from(await value.arrayBuffer()), 'name' in value ? String(value.name) : undefined);
}

export interface WholeReply {
  status: number;
  headers: Record<string, string>;
  /** Parsed if it is JSON, bytes if it is binary, and otherwise text. */
  body: unknown;
  text: string;
}

export async function readWhole(reply: Reply, env: Environment): Promise<WholeReply> {
  const content = await readContent(reply, env);
  const headers = Object.fromEntries(Object.entries(reply.headers).map(([name, value = '']) => [name, value]));
  const text = 'text' in content ? content.text : '';
  const body = content.kind === 'json' ? JSON.parse(text) : content.kind === 'binary' ? content.bytes : text;
  return { status: reply.status, headers, body, text };
}

/** Plain JSON, with ordinary numbers. */
export function toProgram<T>(value: T): T {
  return JSON.parse(JSON.stringify(value));
}

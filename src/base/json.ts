// Written here because lossless-json is nine times slower than JSON.parse on every document and throws on
// repeated keys. This takes the native path unless a number would really change.
import { badInput, messageOf } from './errors';
import { placeOf } from './text';

/** A number that a double would change, such as `9007199254740993` or `1.10`, kept as it was written. */
export class ExactNumber {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }

  valueOf(): number {
    return Number(this.text);
  }

  toString(): string {
    return this.text;
  }

  /** `JSON.stringify` rounds; `stringifyJson` does not. */
  toJSON(): number {
    return this.valueOf();
  }
}

export type Json = null | boolean | number | string | ExactNumber | Json[] | JsonObject;
export type JsonObject = { [key: string]: Json };

export const JSON_NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?$/;

export function numberFrom(text: string): number | ExactNumber {
  return String(Number(text)) === text ? Number(text) : new ExactNumber(text);
}

export function isNumeric(value: unknown): value is number | ExactNumber {
  return typeof value === 'number' || value instanceof ExactNumber;
}

/** True for a plain object only: not for an array or an instance of a class. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

/** Reads a key that came from outside, which may be `constructor` or `__proto__`. */
export function getOwn<T>(record: Readonly<Record<string, T>> | undefined, key: string): T | undefined {
  return record && Object.hasOwn(record, key) ? record[key] : undefined;
}

export function setOwn<T>(record: Record<string, T>, key: string, value: T): void {
  if (key !== '__proto__') record[key] = value;
  else Object.defineProperty(record, key, { value, enumerable: true, writable: true, configurable: true });
}

/** The offset just past the string whose opening quote is at `start`. */
export function endOfString(text: string, start: number): number {
  for (let at = text.indexOf('"', start + 1); at >= 0; at = text.indexOf('"', at + 1)) {
    let slashes = 0;
    while (text.charCodeAt(at - 1 - slashes) === 92) slashes++;
    if (slashes % 2 === 0) return at + 1;
  }
  return text.length;
}

// Any number that a double would change has one of these in it.
const MAYBE_INEXACT = /[:,[\s-](?:[\d.]{16}|\d+\.\d*0(?!\d)|[\d.]+[eE][\d+-]|0\.0{6}|(?<=-)0(?![\d.]))/;

/** `JSON.parse`, but numbers keep every digit. Throws a `SyntaxError` as it does. */
export function parseExact(text: string): Json {
  const plain = JSON.parse(text) as Json;
  if (typeof plain === 'number') return numberFrom(text.trim());
  if (!MAYBE_INEXACT.test(text)) return plain;
  const mark = `exact${Math.random().toString(36).slice(2)}:`;
  const token = /"|-?\d[\d.eE+-]*/g;
  let marked = '';
  let copied = 0;
  for (let found = token.exec(text); found; found = token.exec(text)) {
    if (found[0] === '"') token.lastIndex = endOfString(text, found.index);
    else if (String(Number(found[0])) !== found[0]) {
      marked += `${text.slice(copied, found.index)}"${mark}${found[0]}"`;
      copied = token.lastIndex;
    }
  }
  return copied === 0 ? plain : reviveMarked(JSON.parse(marked + text.slice(copied)) as Json, mark);
}

// Not a reviver: that is several times slower, and overflows the stack on deep documents.
function reviveMarked(root: Json, mark: string): Json {
  const pending = [root as JsonObject];
  for (let node = pending.pop(); node; node = pending.pop()) {
    for (const key of Object.keys(node)) {
      const value = node[key];
      if (typeof value === 'object' && value !== null) pending.push(value as JsonObject);
      else if (typeof value === 'string' && value.startsWith(mark)) {
        setOwn<Json>(node, key, new ExactNumber(value.slice(mark.length)));
      }
    }
  }
  return root;
}

export function tryParseJson(text: string): Json | undefined {
  try {
    return parseExact(text);
  } catch {
    return undefined;
  }
}

/** Parses JSON that a user gave. `name` says where it came from. */
export function parseJson(text: string, name: string): Json {
  try {
    return parseExact(text);
  } catch (error) {
    // V8 quotes the text around some faults, and that text may be a secret.
    const reason = messageOf(error).replace(/( in JSON)? at position \d+.*|, (\.\.\.)?".*/s, '');
    const { line, column } = placeOf(text, faultOffset(text, messageOf(error)));
    throw badInput(
      `${name} is not valid JSON: ${reason} (line ${line}, column ${column})`,
      'Mend it there.',
      'bad_json',
    );
  }
}

function faultOffset(text: string, message: string): number {
  const position = /at position (\d+)/.exec(message)?.[1];
  if (position) return Number(position);
  if (!message.startsWith('Unexpected token')) return text.length;
  // This message has no position, so find the shortest beginning that gives it.
  let [low, high] = [0, text.length - 1];
  while (low < high) {
    const middle = (low + high) >> 1;
    try {
      JSON.parse(text.slice(0, middle + 1));
      low = middle + 1;
    } catch (error) {
      if (messageOf(error).startsWith('Unexpected token')) high = middle;
      else low = middle + 1;
    }
  }
  return low;
}

/** `JSON.stringify`, but an `ExactNumber` is written as it was read. */
export function stringifyJson(value: unknown, indent?: number): string {
  let mark: string | undefined;
  const text = JSON.stringify(
    value,
    function replace(this: Record<string, unknown>, key: string, item: unknown): unknown {
      const original = this[key];
      if (!(original instanceof ExactNumber) && typeof original !== 'bigint') return item;
      mark ??= `exact${Math.random().toString(36).slice(2)}:`;
      return `${mark}${original}`;
    },
    indent,
  );
  return mark ? text.replace(new RegExp(`"${mark}([^"]*)"`, 'g'), '$1') : (text ?? 'null');
}

/** Lays valid JSON out again without reading its values, so that digits, key order and repeated keys stay. */
export function reindentJson(text: string, indent: 0 | 2): string {
  const token = /"|[{[]\s*[}\]]|[{}[\],:]|[^\s"{}[\],:]+/g;
  let depth = 0;
  const newLine = (): string => (indent ? `\n${' '.repeat(indent * depth)}` : '');
  let laidOut = '';
  for (let found = token.exec(text); found; found = token.exec(text)) {
    const [sign] = found;
    if (sign === '"') {
      token.lastIndex = endOfString(text, found.index);
      laidOut += text.slice(found.index, token.lastIndex);
    } else if (sign === '{' || sign === '[') {
      depth++;
      laidOut += sign + newLine();
    } else if (sign === '}' || sign === ']') {
      depth--;
      laidOut += newLine() + sign;
    } else if (sign === ',') laidOut += sign + newLine();
    else if (sign === ':') laidOut += indent ? ': ' : ':';
    else laidOut += /^[{[]/.test(sign) ? sign.replace(/\s/g, '') : sign;
  }
  return laidOut;
}

import { type Payload, payloadsOf } from '../rules/payload';

const INVISIBLE = /[\u00ad\u061c\u180e\u200b-\u200f\u2028\u2029\u2060\ufeff]/g;

/** Removes the differences that a reader would not see. */
export const normalise = (text: string): string =>
  /[^\0-\x7f]/.test(text) ? text.replace(INVISIBLE, '').normalize('NFKC') : text;

/** Shannon's, in bits per character. */
export function entropy(text: string): number {
  const counts = new Map<number, number>();
  for (let at = 0; at < text.length; at++) counts.set(text.charCodeAt(at), (counts.get(text.charCodeAt(at)) ?? 0) + 1);
  let bits = 0;
  for (const count of counts.values()) bits -= (count / text.length) * Math.log2(count / text.length);
  return bits;
}

const withoutJsonEscapes = (text: string): string =>
  text.replace(/\\(?:u[\da-fA-F]{4}|["\\/bfnrt])/g, (escaped) => JSON.parse(`"${escaped}"`) as string);

/** A body or a WebSocket message, in the forms that inspection needs. Each is made on first use. */
export class BodyText {
  readonly size: number;
  readonly original: string;
  /** Normalised. */
  readonly text: string;
  readonly #isForm: boolean;
  readonly #bytes: Buffer | undefined;
  #readings: string[] | undefined;
  #payloads: (Payload | undefined)[] | undefined;

  constructor(original: string, size = original.length, isForm = false, bytes?: Buffer) {
    this.#bytes = bytes;
    this.size = size;
    this.original = original;
    this.text = normalise(original);
    this.#isForm = isForm;
  }

  /** The text, and what it says once its JSON or form escapes are undone. */
  get readings(): string[] {
    if (this.#readings) return this.#readings;
    const readings = [this.text, normalise(withoutJsonEscapes(this.text))];
    // A server may ignore the character set that the sender names.
    if (this.#bytes) readings.push(normalise(this.#bytes.toString()));
    if (this.#isForm)
      readings.push(normalise([...new URLSearchParams(this.text)].map((pair) => pair.join('=')).join('\n')));
    this.#readings = [...new Set(readings)];
    return this.#readings;
  }

  get payloads(): (Payload | undefined)[] {
    this.#payloads ??= payloadsOf(this.original);
    if (this.#payloads.length === 0 && this.#bytes) this.#payloads = payloadsOf(this.#bytes.toString());
    return this.#payloads;
  }
}

import { isUtf8 } from 'node:buffer';
import type { Redaction } from './plan';

/** How far a match may reach across the border between two pieces of a stream. */
const REACH = 4096;

/** Latin-1 keeps every byte of what is not text. */
const encodingOf = (bytes: Buffer): BufferEncoding => (isUtf8(bytes) ? 'utf8' : 'latin1');

function replaced(
  text: string,
  { regex, replacement }: Redaction,
  upTo: number,
): { text: string; end: number; count: number } {
  const spans = regex.spans(text);
  // A match that lies across the cut waits whole, since it may still grow.
  const across = spans.find(([start, end]) => start < upTo && (end > upTo || (end === text.length && upTo < end)));
  const end = across ? (text.length - across[0] > 4 * REACH ? across[1] : across[0]) : upTo;
  const taken = spans.filter((span) => span[1] <= end);
  const parts = taken.map(([start], at) => text.slice(taken[at - 1]?.[1] ?? 0, start) + replacement);
  return { text: parts.join('') + text.slice(taken.at(-1)?.[1] ?? 0, end), end, count: taken.length };
}

export type Tally = (count: number) => void;

export function redactWhole(bytes: Buffer, redaction: Redaction, tally: Tally): Buffer {
  const encoding = encodingOf(bytes);
  const text = bytes.toString(encoding);
  const result = replaced(text, redaction, text.length);
  tally(result.count);
  return result.count > 0 ? Buffer.from(result.text, encoding) : bytes;
}

/** The length of `bytes` without a last UTF-8 character that is cut short. */
function wholeCharacters(bytes: Buffer): number {
  for (let back = 1; back <= Math.min(3, bytes.length); back++) {
    const byte = bytes[bytes.length - back] ?? 0;
    if (byte >= 0xc0 && back < Math.clz32(~(byte << 24))) return bytes.length - back;
    if (byte < 0x80 || byte >= 0xc0) break;
  }
  return bytes.length;
}

/** Holds back the end of each piece. With `byLines`, a finished line goes at once, as events need. */
export async function* redactStream(
  pieces: AsyncIterable<Buffer>,
  redaction: Redaction,
  byLines: boolean,
  tally: Tally,
): AsyncGenerator<Buffer> {
  let held: Buffer = Buffer.alloc(0);
  for await (const piece of pieces) {
    held = Buffer.concat([held, piece]);
    const whole = held.subarray(0, wholeCharacters(held));
    const encoding = encodingOf(whole);
    const text = whole.toString(encoding);
    let cut = Math.max(0, text.length - REACH, byLines ? text.lastIndexOf('\n') + 1 : 0);
    if (/[\udc00-\udfff]/.test(text.charAt(cut))) cut--;
    if (cut === 0) continue;
    const result = replaced(text, redaction, cut);
    tally(result.count);
    held = held.subarray(Buffer.byteLength(text.slice(0, result.end), encoding));
    yield Buffer.from(result.text, encoding);
  }
  yield redactWhole(held, redaction, tally);
}

// Reads lines from either end of a file, and finds one by bisection, without reading the rest.
import { readSync } from 'node:fs';

export interface Bytes {
  readonly size: number;
  read(start: number, end: number): Buffer;
}

const NEWLINE = 10;
const PROBE_BYTES = 4096;
/** V8 keeps a larger text outside its young heap, where it is freed later. */
const BATCH_BYTES = 64 * 1024;

export function fileBytes(descriptor: number, size: number): Bytes {
  return {
    size,
    read(start, end) {
      const piece = Buffer.allocUnsafe(end - start);
      return piece.subarray(0, readSync(descriptor, piece, 0, piece.length, start));
    },
  };
}

/** The offset after the last line end before `offset`. */
export function lineStart(bytes: Bytes, offset: number): number {
  for (let end = offset; end > 0; end -= PROBE_BYTES) {
    const start = Math.max(0, end - PROBE_BYTES);
    const found = bytes.read(start, end).lastIndexOf(NEWLINE);
    if (found >= 0) return start + found + 1;
  }
  return 0;
}

/** The offset after the first line end from `offset` on. */
function lineEnd(bytes: Bytes, offset: number): number {
  for (let start = offset; start < bytes.size; start += PROBE_BYTES) {
    const found = bytes.read(start, Math.min(bytes.size, start + PROBE_BYTES)).indexOf(NEWLINE);
    if (found >= 0) return start + found + 1;
  }
  return bytes.size;
}

function linesIn(bytes: Bytes, start: number, end: number): string[] {
  const lines = bytes.read(start, end).toString().split('\n');
  if (lines.at(-1) === '') lines.pop();
  return lines;
}

/** The start of the first line that is not `isEarly`, given that all early lines come first. */
export function bisect(bytes: Bytes, isEarly: (line: string) => boolean): number {
  let [low, high] = [0, bytes.size];
  while (low < high) {
    const middle = Math.floor((low + high) / 2);
    const [start, end] = [lineStart(bytes, middle), lineEnd(bytes, middle)];
    if (isEarly(linesIn(bytes, start, end)[0] ?? '')) low = end;
    else high = start;
  }
  return low;
}

export function* linesFrom(bytes: Bytes, offset: number): Generator<string[]> {
  for (let start = offset, step = PROBE_BYTES; start < bytes.size; step = Math.min(step * 4, BATCH_BYTES)) {
    const end = lineEnd(bytes, Math.min(bytes.size, start + step) - 1);
    yield linesIn(bytes, start, end);
    start = end;
  }
}

/** Newest first. */
export function* linesBefore(bytes: Bytes, offset: number): Generator<string[]> {
  for (let end = offset, step = 1; end > 0; step = Math.min(step * 64, BATCH_BYTES)) {
    const start = lineStart(bytes, Math.max(0, end - step));
    yield linesIn(bytes, start, end).reverse();
    end = start;
  }
}

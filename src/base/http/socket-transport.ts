// HTTP to postern's own daemon, on `node:net`. Loading `node:http` would cost a warm call more than all else that it
// does, and with one known peer there is little to parse.
import type { Socket } from 'node:net';
import { type HttpReply, type HttpRequest, payloadBytes } from './message';
import type { Watchdog } from './watchdog';

const LINE_END = '\r\n';
const MOST_WAITING = 16;

/** Reads a socket piece by piece. An end that comes too soon is a reset. */
class Reader {
  readonly #socket: Socket;
  readonly #waiting: Buffer[] = [];
  #fault: Error | undefined;
  #wake: () => void = () => {};

  constructor(socket: Socket) {
    this.#socket = socket;
    const end = (fault: Error): void => {
      this.#fault ??= fault;
      this.#wake();
    };
    socket.on('error', end).on('close', () => end(Object.assign(new Error('closed'), { code: 'ECONNRESET' })));
    socket.on('data', (chunk: Buffer) => {
      if (this.#waiting.push(chunk) > MOST_WAITING) socket.pause();
      this.#wake();
    });
  }

  /** At least one byte, and at most so many. */
  async some(most = Number.POSITIVE_INFINITY): Promise<Buffer> {
    while (this.#waiting.length === 0) {
      if (this.#fault) throw this.#fault;
      this.#socket.resume();
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
    }
    return this.#keepUpTo(this.#waiting.shift() as Buffer, most);
  }

  /** The text before the next `mark`. */
  async until(mark: string): Promise<string> {
    let bytes = await this.some();
    while (!bytes.includes(mark)) bytes = Buffer.concat([bytes, await this.some()]);
    const end = bytes.indexOf(mark);
    return this.#keepUpTo(bytes, end + mark.length).toString('latin1', 0, end);
  }

  #keepUpTo(bytes: Buffer, length: number): Buffer {
    if (bytes.length <= length) return bytes;
    this.#waiting.unshift(bytes.subarray(length));
    return bytes.subarray(0, length);
  }
}

async function* bodyOf(reader: Reader, headers: HttpReply['headers']): AsyncGenerator<Buffer> {
  const isChunked = headers['transfer-encoding'] === 'chunked';
  const nextSize = async (): Promise<number> => Number.parseInt(await reader.until(LINE_END), 16);
  for (let left = isChunked ? await nextSize() : Number(headers['content-length'] ?? 0); left > 0; ) {
    const piece = await reader.some(left);
    yield piece;
    left -= piece.length;
    if (left > 0 || !isChunked) continue;
    await reader.until(LINE_END);
    left = await nextSize();
  }
}

/** One exchange, on a connection of its own. */
export async function sendOnSocket(
  path: string,
  request: HttpRequest,
  url: URL,
  watchdog: Watchdog,
): Promise<HttpReply> {
  const socket = process.getBuiltinModule('node:net').connect(path);
  const reader = new Reader(socket);
  watchdog.abort = (error) => socket.destroy(error);
  const sent = [['Host', url.host], ...request.headers].map((header) => header.join(': '));
  const head = [`${request.method} ${url.pathname}${url.search} HTTP/1.1`, ...sent, '', ''].join(LINE_END);
  socket.write(payloadBytes([Buffer.from(head), ...(request.body ?? [])]));

  const [first = '', ...lines] = (await reader.until(LINE_END + LINE_END)).split(LINE_END);
  const [, status, ...words] = first.split(' ');
  const headers: HttpReply['headers'] = {};
  for (const line of lines) {
    const colon = line.indexOf(':');
    headers[line.slice(0, colon).toLowerCase()] = line.slice(colon + 1).trim();
  }
  const body = bodyOf(reader, request.method === 'HEAD' ? {} : headers);
  return {
    status: Number(status),
    statusText: words.join(' '),
    headers,
    url: request.url,
    body,
    discard: () => socket.destroy(),
  };
}

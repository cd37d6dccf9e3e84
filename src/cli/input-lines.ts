import { createInterface } from 'node:readline';

/** Lines of standard input, until the signal. A terminal does not echo them, since they may hold a secret. */
export async function* inputLines(signal: AbortSignal): AsyncGenerator<string> {
  const lines = createInterface({ input: process.stdin, terminal: process.stdin.isTTY === true, signal });
  // With echo off, Ctrl-C arrives as a key.
  lines.on('SIGINT', () => {
    lines.close();
    process.kill(process.pid, 'SIGINT');
  });
  yield* lines;
}

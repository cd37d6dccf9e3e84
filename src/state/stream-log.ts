import { EMPTY_HEAD, type LogSink, type Seal, type Sealed } from './log';

/** A chain written to a stream, such as standard output. It begins anew with each process. */
export class StreamLog implements LogSink {
  readonly #write: (text: string) => void;
  #head = EMPTY_HEAD;

  constructor(write: (text: string) => void) {
    this.#write = write;
  }

  check(): void {
    // A stream shows its faults only when written, and the writer then refuses until that write succeeds.
  }

  async append(seal: Seal): Promise<Sealed> {
    const sealed = seal(this.#head);
    this.#write(`${sealed.lines.join('\n')}\n`);
    this.#head = sealed.head;
    return sealed;
  }

  async close(): Promise<void> {
    // The stream belongs to whoever opened it.
  }
}

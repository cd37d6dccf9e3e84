import type { Headers } from '../http/headers';
import type { Wire } from '../http/wire';
import type { Origin } from '../rules/target';

export interface Upstream {
  wire: Wire;
  address: string;
  /** Every address that the name had when it was dialled. */
  addresses: string[];
}

interface Idle {
  upstream: Upstream;
  until: number;
}

const SWEEP_MS = 250;

const keyOf = ({ scheme, host, port }: Origin): string => `${scheme} ${host} ${port}`;

/** A request that meets a closing connection fails, since it is never sent twice. So the server's own limit is heeded. */
function serverPatienceMs(headers: Headers): number {
  const seconds = /timeout=(\d+)/.exec(headers.get('keep-alive') ?? '')?.[1];
  return seconds === undefined
    ? Number.POSITIVE_INFINITY
    : Math.max(Number(seconds) * 500, (Number(seconds) - 1) * 1000);
}

/** Idle connections to servers, by origin. */
export class Pool {
  hits = 0;
  misses = 0;
  evictions = 0;
  readonly #maxIdle: number;
  readonly #idleMs: number;
  readonly #idle = new Map<string, Idle[]>();

  constructor(maxIdle: number, idleMs: number) {
    this.#maxIdle = maxIdle;
    this.#idleMs = idleMs;
    if (this.isEnabled) setInterval(() => this.#sweep(), SWEEP_MS).unref();
  }

  get isEnabled(): boolean {
    return this.#maxIdle > 0;
  }

  get idleCount(): number {
    return [...this.#idle.values()].reduce((sum, { length }) => sum + length, 0);
  }

  /** With `allowed`, only a connection to one of those addresses will do. */
  take(origin: Origin, allowed: string[] | undefined): Upstream | undefined {
    const waiting = this.#idle.get(keyOf(origin));
    for (let idle = waiting?.pop(); idle; idle = waiting?.pop()) {
      if (this.#evictIfStale(idle, allowed)) continue;
      this.hits++;
      return idle.upstream;
    }
    if (this.isEnabled) this.misses++;
    return undefined;
  }

  /** `headers` are those of its last reply. */
  give(origin: Origin, upstream: Upstream, headers: Headers): void {
    const key = keyOf(origin);
    const waiting = this.#idle.get(key) ?? [];
    if (waiting.length >= this.#maxIdle) upstream.wire.destroy();
    else {
      waiting.push({ upstream, until: performance.now() + Math.min(this.#idleMs, serverPatienceMs(headers)) });
      this.#idle.set(key, waiting);
    }
  }

  /** Bytes that no request asked for would be taken for the next reply. */
  #evictIfStale({ upstream: { wire, address }, until }: Idle, allowed?: string[]): boolean {
    if (wire.isOpen && wire.unread.length === 0 && performance.now() < until && allowed?.includes(address) !== false)
      return false;
    wire.destroy();
    this.evictions++;
    return true;
  }

  #sweep(): void {
    for (const [key, waiting] of this.#idle) {
      const fresh = waiting.filter((idle) => !this.#evictIfStale(idle));
      if (fresh.length > 0) this.#idle.set(key, fresh);
      else this.#idle.delete(key);
    }
  }
}

// What is counted under `--session`. It lives in the state store, so guards on one Redis share it.
import type { StateStore } from '../../state/store';
import type { Exchange } from '../proxy/exchange';
import type { RequestBody } from '../proxy/request-body';

const MINUTE_MS = 60_000;
/** A session that has been silent for this long is forgotten. */
const LIFE_MS = 30 * 24 * 60 * MINUTE_MS;

export class Session {
  readonly #state: StateStore;
  readonly #key: string;
  #scores: number[] = [];

  constructor(state: StateStore, id: string) {
    this.#state = state;
    this.#key = `guard:session:${encodeURIComponent(id)}`;
  }

  async checkVelocity(exchange: Exchange, perSecond: number): Promise<void> {
    const count = await this.#state.counters.countRecent(`${this.#key}:requests`, MINUTE_MS);
    if (count / 60 >= perSecond) exchange.deny('velocity_spike_detected', { retryAfterMs: MINUTE_MS });
  }

  /** A body of unknown length is charged as it is sent. */
  async checkBudgets(exchange: Exchange, body: RequestBody | undefined): Promise<void> {
    const { max_tokens_per_session: mostTokens } = exchange.policy.defaults;
    if (body?.length) await this.spendBytes(exchange, body.length);
    if (mostTokens !== undefined && (await this.spendTokens(0)) >= mostTokens) exchange.deny('token_budget_exceeded');
  }

  async spendBytes(exchange: Exchange, count: number): Promise<void> {
    const budget = exchange.policy.defaults.max_bytes_per_host_per_session;
    if (budget === undefined) return;
    const used = await this.#addBytes(exchange, count);
    exchange.charged += count;
    exchange.findings.data_budget_used_bytes = used;
    if (used > budget) exchange.deny('data_budget_exceeded');
  }

  /** Gives back what was charged and never sent. */
  async refund(exchange: Exchange): Promise<void> {
    const unsent = exchange.charged - exchange.bytesOut;
    if (unsent > 0) await this.#addBytes(exchange, -unsent).catch(() => {});
  }

  spendTokens(count: number): Promise<number> {
    return this.#state.counters.add(`${this.#key}:tokens`, count, LIFE_MS);
  }

  /** Notes a score above zero, and says whether the last three rise. */
  async isEscalating(score: number): Promise<boolean> {
    const withScore = (scores: number[] = []): number[] => [...scores.slice(-2), score];
    const shared = this.#state.isShared ? this.#state.table<number[]>('guard-scores') : undefined;
    this.#scores = (shared && (await shared.update(this.#key, withScore, LIFE_MS))) ?? withScore(this.#scores);
    const [first = 0, second = 0, third = 0] = this.#scores;
    return first < second && second < third;
  }

  #addBytes({ target }: Exchange, count: number): Promise<number> {
    return this.#state.counters.add(`${this.#key}:bytes:${target.host}`, count, LIFE_MS);
  }
}

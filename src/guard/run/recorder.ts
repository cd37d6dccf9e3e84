// Where everything that happens is told: the audit log, spans, metrics and `--verbose`.
import { randomBytes } from 'node:crypto';
import type { OtlpExporter } from '../../audit/otlp/exporter';
import type { AuditWriter } from '../../audit/writer';
import { VERSION } from '../../base/version';
import type { Exchange } from '../proxy/exchange';
import { describeTarget } from '../rules/target';
import type { Metrics } from './metrics';
import { type Decision, decisionOf, maskQuery, requestRecord, toolRecord } from './record';
import type { Settings } from './settings';

/** Asking the log before every request would cost a system call, or a trip to Redis, for each. */
const READY_FOR_MS = 10;
const TRACEPARENT = /^[\da-f]{2}-(?!0{32})([\da-f]{32})-(?!0{16})([\da-f]{16})-([\da-f]{2})/;

function story(exchange: Exchange, { action, reason_code, rule_id }: Decision): string[] {
  const { target, filled, status, bytesIn, timings, denial, tool } = exchange;
  return [
    target.host && `http ${maskQuery(describeTarget(target))}`,
    `policy action=${action} reason=${reason_code} rule=${rule_id ?? '-'}${tool ? ` tool=${tool.toolId}` : ''}`,
    denial?.details.message,
    filled && `secret materialization secrets=${filled.length}`,
    timings.upstream_connect_ms && `upstream connected ${target.host}:${target.port}`,
    status && `response status=${status} bytes_in=${bytesIn} duration_ms=${Math.round(timings.total_ms ?? 0)}`,
  ].filter((line): line is string => Boolean(line));
}

export class Recorder {
  readonly audit: AuditWriter;
  /** Present with an admin server. */
  metrics: Metrics | undefined;
  readonly #settings: Settings;
  readonly #otlp: OtlpExporter | undefined;
  readonly #debug: ((line: string) => void) | undefined;
  #readyUntil = 0;
  #check: Promise<void> | undefined;
  #clock = { at: 0, text: '' };

  constructor(settings: Settings, audit: AuditWriter, otlp?: OtlpExporter, debug?: (line: string) => void) {
    this.audit = audit;
    this.#settings = settings;
    this.#otlp = otlp;
    this.#debug = debug;
  }

  get tracesRequests(): boolean {
    return this.#otlp !== undefined;
  }

  get wasReadyLately(): boolean {
    return performance.now() < this.#readyUntil;
  }

  /** Throws unless a record could be written: no log, no request. */
  async ready(): Promise<void> {
    this.#check ??= this.audit.ready().finally(() => {
      this.#check = undefined;
    });
    await this.#check;
    this.#readyUntil = performance.now() + READY_FOR_MS;
  }

  debug(line: string): void {
    this.#debug?.(`[${this.#now()}] ${line}`);
  }

  event(type: string, fields: object): void {
    const { agent = null, session = null } = this.#settings;
    const common = { timestamp: this.#now(), schema_version: '3', event_type: type, oag_version: VERSION };
    this.audit.post({ ...common, agent_id: agent, session_id: session, ...fields });
  }

  begin(exchange: Exchange): void {
    const header = exchange.head.headers.get('traceparent');
    if (header === undefined && !this.#otlp) return;
    const [, trace_id, span_id, trace_flags = '01'] = TRACEPARENT.exec(header ?? '') ?? [];
    const newId = (bytes: number): string => randomBytes(bytes).toString('hex');
    if (this.#otlp)
      exchange.trace = { trace_id: trace_id ?? newId(16), span_id: newId(8), trace_flags, parentId: span_id };
    else if (trace_id && span_id) exchange.trace = { trace_id, span_id, trace_flags };
  }

  finish(exchange: Exchange): void {
    exchange.timings.total_ms = performance.now() - exchange.startedAt;
    const decision = decisionOf(exchange);
    this.audit.post(requestRecord(exchange, decision, this.#now(), VERSION));
    if (exchange.toolCall) this.event('tool', toolRecord(exchange));
    this.metrics?.count(exchange, decision);
    if (this.#otlp) this.#span(exchange, decision);
    if (this.#debug) for (const line of story(exchange, decision)) this.debug(line);
  }

  #span({ trace, target, timings, status, denial, isOverridden }: Exchange, decision: Decision): void {
    if (!trace) return;
    const endMs = Date.now();
    const answered = denial && !isOverridden ? denial.status : status;
    this.#otlp?.span({
      traceId: trace.trace_id,
      spanId: trace.span_id,
      parentSpanId: trace.parentId,
      name: target.method || 'HTTP',
      startMs: endMs - Math.round(timings.total_ms ?? 0),
      endMs,
      isError: (answered ?? 500) >= 500,
      attributes: {
        'http.request.method': target.method,
        'server.address': target.host,
        'url.path': target.path,
        'http.response.status_code': answered,
        'oag.decision.action': decision.action,
        'oag.decision.reason_code': decision.reason_code,
      },
    });
  }

  #now(): string {
    const at = Date.now();
    if (at !== this.#clock.at) this.#clock = { at, text: new Date(at).toISOString() };
    return this.#clock.text;
  }
}

// The audit record of a request, in OAG's fields.
import { MASK } from '../../base/secrets';
import type { Exchange, Phase } from '../proxy/exchange';

const SECRET_PAIR =
  /([?&;#](?:[\w.%[\]-]{0,40}(?:token|secret|passw(?:or)?d|signature|credential|api_?key)|(?:[\w.-]{0,40}[_-])?(?:key|sig|auth|authorization|pwd|code))=)[^&#]+/gi;

/** Secrets that the guard knows are masked everywhere. This masks those that only their name gives away. */
export const maskQuery = (text: string): string => (text === '' ? text : text.replace(SECRET_PAIR, `$1${MASK}`));

export interface Decision {
  action: 'allow' | 'deny';
  rule_id: string | null;
  reason_code: string;
}

export function decisionOf({ denial, verdict, rule }: Exchange): Decision {
  const rule_id = rule?.id ?? null;
  if (denial || !verdict) return { action: 'deny', rule_id, reason_code: denial?.code ?? 'invalid_request' };
  return { action: verdict.action, rule_id, reason_code: verdict.reasonCode };
}

export function tagsOf({ rule, profile }: Exchange): string[] | undefined {
  return profile?.tags ? [...new Set([...(rule?.tags ?? []), ...profile.tags])] : rule?.tags;
}

function timingsOf({ timings }: Exchange): object {
  const rounded: Exchange['timings'] = {};
  for (const phase in timings) {
    const ms = Math.round((timings[phase as Phase] ?? 0) * 100) / 100;
    if (ms > 0) rounded[phase as Phase] = ms;
  }
  return rounded;
}

const NO_SECRETS = { injection_attempted: false, injected: false, secret_ids: [], secret_versions: {} };

function secretsOf({ hasPlaceholder, filled = [] }: Exchange): object {
  return {
    injection_attempted: hasPlaceholder,
    injected: filled.length > 0,
    secret_ids: filled.map(({ id }) => id),
    secret_versions: Object.fromEntries(filled.flatMap(({ id, version }) => (version ? [[id, version]] : []))),
  };
}

function errorsOf({ errors, denial }: Exchange): object[] {
  const message = denial?.details.message;
  return message === undefined ? (errors ?? []) : [{ code: denial?.code, message }, ...(errors ?? [])];
}

/** One literal with every field, which is the quickest thing for `JSON.stringify` to write. */
export function requestRecord(exchange: Exchange, decision: Decision, timestamp: string, version: string): object {
  const { target, trace, status, tool } = exchange;
  return {
    timestamp,
    schema_version: '3',
    event_type: 'request',
    oag_version: version,
    agent_id: exchange.agent ?? null,
    session_id: exchange.guard.settings.session ?? null,
    policy_hash: exchange.policy.hash,
    request_id: exchange.requestId ?? null,
    trace: trace ? { trace_id: trace.trace_id, span_id: trace.span_id, trace_flags: trace.trace_flags } : null,
    request: {
      host: target.host,
      port: target.port,
      scheme: target.scheme,
      method: target.method || exchange.head.method,
      path: target.path + maskQuery(target.search),
      bytes_out: exchange.bytesOut,
      resolved_ips: exchange.addresses ?? [],
    },
    response: status === undefined ? null : { bytes_in: exchange.bytesIn, status },
    decision,
    secrets: exchange.hasPlaceholder ? secretsOf(exchange) : NO_SECRETS,
    content_inspection: exchange.found ?? null,
    header_rewrites: exchange.headerRewrites ?? null,
    retry_count: exchange.retries || null,
    tags: tagsOf(exchange) ?? null,
    redirect_chain: exchange.redirect ? [exchange.redirect] : [],
    errors: errorsOf(exchange),
    response_rewrites: exchange.replyRewrites ?? null,
    structured_payload: exchange.payload ?? null,
    web_socket_session: exchange.socketSession ?? null,
    agent_profile: exchange.profile?.id ?? null,
    phase_timings: timingsOf(exchange),
    dry_run_override: exchange.isOverridden || null,
    token_usage: exchange.tokenUsage,
    toolId: tool?.toolId,
    approvalId: tool?.approvalId,
    approvedBy: tool?.approvedBy,
  };
}

/** The further record of a request that calls an MCP tool. */
export function toolRecord({ toolCall, policy, bytesIn, timings, denial, agent, tool }: Exchange): object {
  const keys = toolCall?.keys ?? [];
  return {
    agent_id: agent ?? null,
    policy_hash: policy.hash,
    tool: {
      name: tool?.toolId ?? toolCall?.name,
      parameter_keys: keys,
      parameters: Object.fromEntries(keys.map((key) => [key, '[REDACTED]'])),
      response_bytes: bytesIn,
      duration_ms: Math.round(timings.total_ms ?? 0),
      error_code: denial?.code ?? null,
    },
  };
}

import type { AuditEvent } from '../../audit/event';
import { PosternError } from '../../base/errors';
import { displayUrl, type HttpRequest, isHttpUrl, payloadSize } from '../../base/http/message';
import type { Outcome } from '../call';
import type { Verdict } from './reach';
import type { View } from './view';

/** A server that the spec names, else only the origin: the rest of the URL holds the caller's arguments. */
function baseUrlOf({ tool }: Verdict, { url }: HttpRequest): string {
  const declared = tool.servers.find((server) => isHttpUrl(server.url) && url.startsWith(server.url));
  return declared ? displayUrl(declared.url) : new URL(url).origin;
}

function factsOf({ identity, standing }: View, verdict: Verdict, request?: HttpRequest): Partial<AuditEvent> {
  return {
    serviceId: verdict.service.id,
    method: verdict.tool.method,
    path: verdict.tool.path,
    targetBaseUrl: request && baseUrlOf(verdict, request),
    agentProfile: standing.profile,
    principal: identity.principal,
    sessionId: identity.sessionId,
    lineage: identity.lineage,
  };
}

export function denialEvent(view: View, verdict: Verdict, request?: HttpRequest): AuditEvent {
  const { id: toolId, decision } = verdict;
  const { reasonCode } = decision;
  return { eventType: 'authz_denial', toolId, decision: 'denied', reasonCode, ...factsOf(view, verdict, request) };
}

/** What is known of a call whose process never records it: it may have had its effect. */
export function abandonedEvent(view: View, verdict: Verdict, request?: HttpRequest): AuditEvent {
  return {
    eventType: 'execution_error',
    toolId: verdict.id,
    decision: 'error',
    reasonCode: 'execution_error',
    ...factsOf(view, verdict, request),
    errorCode: 'outcome_unknown',
  };
}

export function outcomeEvent(view: View, verdict: Verdict, outcome: Outcome, request?: HttpRequest): AuditEvent {
  const { status, error, latencyMs, retryCount, authSchemes } = outcome;
  const isAnswered = status !== undefined;
  return {
    eventType: isAnswered ? 'tool_execution' : 'execution_error',
    toolId: verdict.id,
    decision: isAnswered ? 'allowed' : 'error',
    reasonCode: isAnswered ? 'allowed' : 'execution_error',
    ...factsOf(view, verdict, request),
    statusCode: status,
    latencyMs,
    retryCount,
    requestSize: request?.body && payloadSize(request.body),
    authScheme: authSchemes.join('+') || undefined,
    ...(error instanceof PosternError && { errorCode: error.code }),
  };
}

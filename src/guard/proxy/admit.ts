// Every check of a request, in order. The first denial ends it.
import { findsCredentials, findsInjection, findsSensitiveData } from '../inspect/content';
import { type Artifact, detect } from '../inspect/detectors';
import { hidesDataInName, urlFault } from '../inspect/url';
import { isAddress } from '../rules/address';
import type { Question } from '../rules/matchers';
import { LARGEST_PAYLOAD } from '../rules/payload';
import { addressFault, checkResolution } from './addresses';
import type { Exchange } from './exchange';
import type { RequestBody } from './request-body';
import { checkSignature } from './signature';

/** What can be told from the host alone, with no look-up. */
function checkHost(exchange: Exchange): void {
  const { guard, target, policy } = exchange;
  const { host } = target;
  if (policy.defaults.block_dns_exfiltration && hidesDataInName(policy.defaults, host, exchange.findings))
    exchange.deny('dns_exfiltration_blocked');
  const fault = addressFault(guard.settings, host);
  if (fault) exchange.deny(fault);
  const retryAfterMs = guard.breakers.waitFor(host);
  if (retryAfterMs > 0) exchange.deny('circuit_open', { retryAfterMs });
}

function applyRules(exchange: Exchange, question: Question): void {
  const { policy, guard } = exchange;
  const verdict = policy.rules.decide(question, guard.authority !== undefined);
  exchange.verdict = verdict;
  exchange.plan = policy.planOf(verdict.rule);
  exchange.ended('policy_evaluation_ms');
  if (verdict.action === 'deny')
    exchange.deny(verdict.reasonCode, { status: 403, reply: verdict.rule?.error_response });
}

async function checkRates(exchange: Exchange): Promise<void> {
  const { guard, policy, rule, profile } = exchange;
  const { counters } = guard.state;
  if (rule?.rate_limit) {
    const { requests_per_second: perSecond, burst } = rule.rate_limit;
    const retryAfterMs = await counters.spend(`guard:rule:${policy.hash}:${rule.id}`, { perSecond, burst });
    if (retryAfterMs > 0) exchange.deny('rate_limited', { retryAfterMs });
  }
  const burst = profile?.max_requests_per_minute;
  if (burst) {
    const retryAfterMs = await counters.spend(`guard:agent:${policy.hash}:${profile.id}`, {
      perSecond: burst / 60,
      burst,
    });
    if (retryAfterMs > 0) exchange.deny('agent_profile_denied', { status: 429, retryAfterMs });
  }
}

function artifactsOf({ head, target }: Exchange): Artifact[] {
  const { scheme, host, port, path, search } = target;
  return [
    ['Headers', { entries: head.headers.lines.map(({ name, value }) => ({ name, value })) }],
    ['Url', { scheme, host, port, path, query: search ? search.slice(1) : null }],
    ...(isAddress(host) ? [] : host.split('.')).map((label): Artifact => ['DnsLabel', { label }]),
  ];
}

async function checkContent(exchange: Exchange, body: RequestBody | undefined): Promise<void> {
  const { plan } = exchange;
  // A body over the limit is denied further on, and need not be read for that.
  const isTooLarge = plan.bodyLimit !== undefined && (await body?.isLongerThan(plan.bodyLimit));
  const text = isTooLarge ? undefined : await body?.text();
  if (text) {
    exchange.findings.body_inspected = true;
    if (text.size <= LARGEST_PAYLOAD) exchange.payload ??= text.payloads[0];
    if (await findsInjection(exchange, text)) exchange.deny('injection_detected');
    if (findsCredentials(exchange, text)) exchange.deny('outbound_credential_detected');
    if (findsSensitiveData(exchange, text)) exchange.deny('sensitive_data_detected');
  }
  if (!plan.plugins) return;
  const artifacts = [...artifactsOf(exchange), ...(text ? [['TextBody', { text: text.text }] as Artifact] : [])];
  if ((await detect(exchange, '', artifacts)).denies) exchange.deny('plugin_detected');
}

const isPlainTunnel = ({ guard, target }: Exchange): boolean =>
  target.method === 'CONNECT' && guard.catalog?.hasPlainServerAt(target) === true;

/** Whether this is a tunnel whose requests are each judged: its rule has it decrypted, or it carries plain HTTP. */
export function isReadTunnel(exchange: Exchange): boolean {
  const { guard, target, verdict } = exchange;
  if (target.method !== 'CONNECT' || verdict?.action !== 'allow') return false;
  return Boolean(guard.authority && verdict.rule?.tls_inspect) || isPlainTunnel(exchange);
}

/** Most checks are off, so each is awaited only if it is on: a promise costs as much as matching the rules. */
export async function admit(exchange: Exchange, body: RequestBody | undefined): Promise<void> {
  const { guard, policy, target, head } = exchange;
  const { settings, session } = guard;
  const { defaults, rules } = policy;
  if (session && settings.velocityThreshold > 0) await session.checkVelocity(exchange, settings.velocityThreshold);
  if (settings.signingSecret) checkSignature(exchange, settings.signingSecret);
  const profile = rules.profileOf(exchange.agent);
  exchange.profile = profile;
  checkHost(exchange);

  const question: Question = {
    target,
    agent: exchange.agent,
    headers: head.headers,
    isPlainTunnel: isPlainTunnel(exchange),
  };
  if (body && rules.needsBody(question)) {
    question.body = await body.text();
    exchange.payload = question.body?.payloads[0];
  }
  applyRules(exchange, question);
  if (settings.blockPrivateAddresses || defaults.enforce_dns_resolution) await checkResolution(exchange);
  if (isReadTunnel(exchange)) return;

  const { plan } = exchange;
  if (exchange.rule?.rate_limit || profile) await checkRates(exchange);
  if (body && profile?.max_body_bytes && (await body.isLongerThan(profile.max_body_bytes)))
    exchange.deny('agent_profile_body_too_large');
  if (plan.readsBody) await checkContent(exchange, body);
  const fault = defaults.url_inspection && urlFault(defaults.url_inspection, target, exchange.findings);
  if (fault) exchange.deny(fault);
  const isTooLarge = body && plan.bodyLimit !== undefined && (await body.isLongerThan(plan.bodyLimit));
  if (session) await session.checkBudgets(exchange, body);
  if (isTooLarge) exchange.deny('body_too_large');
  if (guard.catalog) await guard.catalog.admit(exchange, body);
  exchange.ended('policy_evaluation_ms');
}

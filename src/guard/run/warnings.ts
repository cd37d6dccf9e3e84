// The parts of a policy that cannot take effect as the guard was started. None is ignored in silence.
import type { Rule } from '../policy/rule-schema';
import { canonicalPattern, takesHost } from '../rules/host';
import type { ActivePolicy } from './active-policy';
import type { Settings } from './settings';

const MOST_NAMED = 5;

/** Fields that only a request which was let through can meet. */
const FOR_ALLOW_RULES = [
  'secrets',
  'rate_limit',
  'max_body_bytes',
  'header_rewrites',
  'response_rewrites',
  'response_body_match',
  'tls_inspect',
  'retry',
] as const;

function about(rules: Rule[], words: string): string[] {
  const more = rules.length > MOST_NAMED ? ` and ${rules.length - MOST_NAMED} more` : '';
  const ids = rules.slice(0, MOST_NAMED).map(({ id }) => `"${id}"`);
  return rules.length === 0 ? [] : [`${rules.length === 1 ? 'Rule' : 'Rules'} ${ids.join(', ')}${more}: ${words}`];
}

const looksInside = ({ paths, methods, ...rule }: Rule): boolean =>
  Boolean(paths?.length && !paths.includes('*')) ||
  Boolean(methods?.length && !methods.includes('CONNECT')) ||
  rule.body_match !== undefined ||
  [
    rule.secrets,
    rule.header_match,
    rule.query_match,
    rule.payload_match,
    rule.header_rewrites,
    rule.response_rewrites,
  ].some((list) => list?.length);

/** Whether tunnels to a host, or to all hosts of a pattern, are decrypted. */
export function isDecrypted({ policy }: ActivePolicy, { tlsInspect }: Settings, host: string): boolean {
  const inspects = (rule: Rule): boolean =>
    rule.tls_inspect === true && takesHost(canonicalPattern(rule.host), canonicalPattern(host));
  return tlsInspect && (policy.allow ?? []).some(inspects);
}

export function policyWarnings(active: ActivePolicy, settings: Settings, hasPlugins: boolean): string[] {
  const { policy, defaults } = active;
  const { allow = [], deny = [] } = policy;
  const isOpaque = (rule: Rule): boolean =>
    rule.conditions?.scheme !== 'http' && !isDecrypted(active, settings, rule.host);
  const scans = (rule: Rule): boolean => active.planOf(rule).readsBody || active.planOf(rule).readsReply;
  const blind = [...allow.filter((rule) => looksInside(rule) || scans(rule)), ...deny.filter(looksInside)].filter(
    isOpaque,
  );
  const hasBudget = defaults.max_bytes_per_host_per_session ?? defaults.max_tokens_per_session;
  const wantsPlugins = [defaults, ...allow].some(
    ({ plugin_detection: detection }) => detection && detection.enabled !== false,
  );
  return [
    ...about(
      blind,
      'paths, methods, secrets and scanners cannot apply to HTTPS, since its tunnels stay opaque. Set tls_inspect on an allow rule for the host, and add --tls-inspect.',
    ),
    ...about(
      settings.tlsInspect ? [] : allow.filter((rule) => rule.tls_inspect),
      'tls_inspect has no effect without --tls-inspect.',
    ),
    ...about(
      allow.filter((rule) => rule.error_response),
      'error_response has no effect on an allow rule.',
    ),
    ...FOR_ALLOW_RULES.flatMap((field) =>
      about(settings.dryRun ? [] : deny.filter((rule) => rule[field]), `${field} has no effect on a deny rule.`),
    ),
    defaults.action === 'allow' &&
      active.planOf(undefined).readsBody &&
      'Scanners cannot apply to HTTPS that only defaults.action allows, since its tunnels stay opaque.',
    hasBudget && !settings.session && 'The budgets of the policy have no effect without --session.',
    wantsPlugins && !hasPlugins && 'plugin_detection has no effect, since no --plugin-provider is loaded.',
    defaults.ml_classifier?.enabled &&
      defaults.injection_scoring?.mode !== 'score' &&
      'ml_classifier has no effect unless injection_scoring.mode is score.',
  ].filter((warning) => typeof warning === 'string');
}

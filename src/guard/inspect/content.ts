// Looks for prompt injection, credentials and sensitive data in a body or a WebSocket message.
import { messageOf } from '../../base/errors';
import type { Exchange } from '../proxy/exchange';
import { isSuppressed, plus, union } from './findings';
import { CREDENTIAL_PATTERNS, FAMILY_WEIGHTS, type Family, type Pattern } from './patterns';
import { CUSTOM } from './plan';
import { type BodyText, entropy } from './text';

const FINDING_TYPES = { content_inspection: 'prompt_injection', credentials: 'credential', data_classification: 'pii' };
const ESCALATION = 1.5;

const namesOf = (hits: Pattern[]): string[] => hits.map(({ name }) => name);

function hitsOf(exchange: Exchange, check: keyof typeof FINDING_TYPES, patterns: Pattern[], body: BodyText): Pattern[] {
  const { plan, findings, target } = exchange;
  const all = patterns.filter(({ test }) => body.readings.some((reading) => test(reading)));
  const hits = all.filter(({ name }) => {
    const finding = { type: FINDING_TYPES[check], evidence: { source: `builtin:${check}`, pattern: name } };
    return !isSuppressed(plan.suppressions, finding, target.host);
  });
  findings.suppressed_finding_count = plus(findings.suppressed_finding_count, all.length - hits.length);
  return hits;
}

function patternScore({ policy }: Exchange, hits: Pattern[], text: string): number {
  const {
    category_weights = [],
    entropy_baseline = 4.5,
    entropy_weight = 0.1,
  } = policy.defaults.injection_scoring ?? {};
  const weightOf = ({ group }: Pattern): number =>
    category_weights.find(({ category }) => category.toLowerCase() === group)?.weight ??
    FAMILY_WEIGHTS[group as Family];
  const raw = hits.reduce(
    (sum, hit) => sum + weightOf(hit),
    Math.max(0, entropy(text) - entropy_baseline) * entropy_weight,
  );
  return raw / (raw + 2);
}

/** 0 if there is no classifier, or it is not asked. */
async function classifierScore(
  exchange: Exchange,
  text: string,
  heuristic: number,
  signals: string[],
): Promise<number> {
  const { classifier, defaults } = exchange.policy;
  const {
    trigger_mode,
    uncertain_low = 0.3,
    uncertain_high = 0.8,
    confidence_threshold = 0.5,
  } = defaults.ml_classifier ?? {};
  const isCertain = heuristic < uncertain_low || heuristic > uncertain_high;
  if (!classifier || (isCertain && trigger_mode?.toLowerCase() === 'uncertain_only')) return 0;
  try {
    const score = Math.min(1, Number(await classifier(text)) || 0);
    if (score >= confidence_threshold) signals.push('ml:onnx');
    return score;
  } catch (error) {
    exchange.noteError('classifier_failed', messageOf(error));
    return 0;
  }
}

async function isScoreTooHigh(exchange: Exchange, hits: Pattern[], text: string): Promise<boolean> {
  const { findings, guard, policy } = exchange;
  const { deny_threshold = 0.5, log_threshold = 0 } = policy.defaults.injection_scoring ?? {};
  const builtIn = hits.filter(({ group }) => group !== CUSTOM);
  const signals = builtIn.map(({ group, name }) => `${group}:${name}`);
  const heuristic = patternScore(exchange, builtIn, text);
  let score = Math.max(heuristic, await classifierScore(exchange, text, heuristic, signals));
  if (score > 0 && (await guard.session?.isEscalating(score))) {
    score = Math.min(1, score * ESCALATION);
    signals.push('escalation_boost');
    findings.injection_escalating = true;
  }
  const isDenied = score >= deny_threshold || builtIn.length < hits.length;
  findings.injection_score = score;
  if (isDenied || score >= log_threshold) {
    findings.injection_signals = union(findings.injection_signals, signals);
    findings.injection_patterns_matched = union(findings.injection_patterns_matched, namesOf(hits));
  }
  return isDenied;
}

export async function findsInjection(exchange: Exchange, body: BodyText): Promise<boolean> {
  const { plan, findings } = exchange;
  const hits = hitsOf(exchange, 'content_inspection', plan.injection, body);
  if (!plan.isScored) findings.injection_patterns_matched = union(findings.injection_patterns_matched, namesOf(hits));
  const isFound = plan.isScored ? await isScoreTooHigh(exchange, hits, body.text) : hits.length > 0;
  if (isFound) exchange.announce('injection_detected', { patterns: namesOf(hits) });
  return isFound;
}

export function findsCredentials(exchange: Exchange, body: BodyText): boolean {
  const { plan, findings } = exchange;
  const credentials = plan.findsCredentials ? namesOf(hitsOf(exchange, 'credentials', CREDENTIAL_PATTERNS, body)) : [];
  findings.credentials_detected = union(findings.credentials_detected, credentials);
  if (credentials.length > 0) exchange.announce('credential_detected', { credentials });
  return credentials.length > 0;
}

/** `stage` is the prefix of the audit fields. */
export function findsSensitiveData(exchange: Exchange, body: BodyText, stage: '' | 'response_' = ''): boolean {
  const { plan, findings } = exchange;
  const hits = hitsOf(exchange, 'data_classification', plan.classification, body);
  const [matches, categories] = [
    `${stage}data_classification_matches`,
    `${stage}data_classification_categories`,
  ] as const;
  findings[matches] = union(findings[matches], namesOf(hits));
  findings[categories] = union(
    findings[categories],
    hits.map(({ group }) => group),
  );
  return hits.length > 0;
}

// Runs the detectors of plugins.
import { messageOf } from '../../base/errors';
import { SEVERITIES } from '../policy/inspection-schema';
import type { Exchange } from '../proxy/exchange';
import { compileRegex, type Span } from '../rules/regex';
import { isSuppressed, plus, union } from './findings';
import type { Detector, DetectorContext, Finding, RedactionPattern } from './modules';
import { REDACTED, type Redaction } from './plan';

export type Artifact = [type: string, input: object];

export interface Detection {
  denies: boolean;
  redactions: Redaction[];
}

const lowered = (words: Iterable<string> = []): string[] => [...words].map((word) => String(word).toLowerCase());
const rank = (severity = ''): number => SEVERITIES.indexOf(severity.toLowerCase());

function redactionOf(given: RedactionPattern): Redaction {
  const { pattern, replacement = REDACTED } =
    typeof given === 'string' || !('pattern' in given) ? { pattern: given } : given;
  if (typeof pattern === 'string') return { pattern, regex: compileRegex(pattern), replacement };
  const everywhere = new RegExp(pattern, `${pattern.flags.replace('g', '')}g`);
  const spans = (text: string): Span[] =>
    [...text.matchAll(everywhere)].map((hit) => [hit.index, hit.index + hit[0].length]);
  return { pattern: pattern.source, regex: { spans }, replacement };
}

async function standingFindings(
  exchange: Exchange,
  detector: Detector,
  input: object,
  context: DetectorContext,
): Promise<Finding[]> {
  const all = [...((await detector.inspect(input, context)) ?? [])];
  const standing = all.filter(({ type = 'custom', evidence }) => {
    const evidenced = { type, evidence: { source: detector.id, ...evidence } };
    return !isSuppressed(exchange.plan.suppressions, evidenced, context.host);
  });
  exchange.findings.suppressed_finding_count = plus(
    exchange.findings.suppressed_finding_count,
    all.length - standing.length,
  );
  return standing;
}

/** `stage` is the prefix of the audit fields. A detector that throws is noted and skipped. */
export async function detect(
  exchange: Exchange,
  stage: '' | 'response_' | 'streaming_',
  artifacts: Artifact[],
): Promise<Detection> {
  const { guard, target, plan, findings } = exchange;
  const { detector_ids: only, exclude_detector_ids: excluded, deny_severity_threshold: threshold } = plan.plugins ?? {};
  const { host, method, path } = target;
  const context = { host, method, path, ruleId: exchange.rule?.id, agentId: exchange.agent };
  const detection: Detection = { denies: false, redactions: [] };
  for (const detector of guard.plugins.detectors) {
    if (only?.includes(detector.id) === false || excluded?.includes(detector.id)) continue;
    for (const [, input] of artifacts.filter(([type]) => type === detector.artifactType)) {
      try {
        const found = await standingFindings(exchange, detector, input, context);
        const asking = (action: string): number =>
          found.filter((finding) => lowered(finding.recommendedActions).includes(action)).length;
        const isSevere = threshold !== undefined && found.some(({ severity }) => rank(severity) >= rank(threshold));
        detection.denies ||= isSevere || asking('deny') > 0;
        const [ids, count] = [`${stage}plugin_detector_ids`, `${stage}plugin_finding_count`] as const;
        findings[ids] = union(findings[ids], found.length > 0 ? [detector.id] : []);
        findings[count] = plus(findings[count], found.length);
        findings.redact_finding_count = plus(findings.redact_finding_count, asking('redact'));
        findings.log_finding_count = plus(findings.log_finding_count, asking('log'));
        if (asking('redact') > 0)
          detection.redactions.push(...((await detector.redactionPatterns?.(input, context)) ?? []).map(redactionOf));
      } catch (error) {
        exchange.noteError('plugin_failed', `The detector ${detector.id} failed: ${messageOf(error)}`);
      }
    }
  }
  return detection;
}

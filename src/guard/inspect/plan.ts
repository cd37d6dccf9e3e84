// What is inspected under one rule, worked out once from the rule and the defaults.
import type { ContentInspection, DataClassification, PluginDetection, Suppression } from '../policy/inspection-schema';
import type { BodyMatch, Rule } from '../policy/rule-schema';
import type { Defaults } from '../policy/schema';
import { compileCaseless, compileRegex, type Regex } from '../rules/regex';
import { DATA_PATTERNS, INJECTION_PATTERNS, type Pattern } from './patterns';

export interface Redaction {
  pattern: string;
  regex: Pick<Regex, 'spans'>;
  replacement: string;
}

export interface Plan {
  bodyLimit?: number;
  /** Empty lists are off. */
  injection: Pattern[];
  classification: Pattern[];
  isScored: boolean;
  findsCredentials: boolean;
  plugins?: PluginDetection;
  suppressions: Suppression[];
  readsBody: boolean;
  scansFrames: boolean;
  replyMatch?: BodyMatch;
  redactions: Redaction[];
  classifiesReplies: boolean;
  scansStreams: boolean;
  scanBytes: number;
  readsReply: boolean;
}

export const CUSTOM = 'custom';
export const REDACTED = '[REDACTED]';

const START_OF_MESSAGE = 500;

function injectionPatterns(settings: ContentInspection, isScored: boolean): Pattern[] {
  const custom = (settings.custom_patterns ?? []).map((source) => ({
    name: `custom:${source}`,
    group: CUSTOM,
    test: compileCaseless(source).test,
  }));
  const anchored = (settings.anchored_patterns ?? []).map(({ pattern, anchor = 'any' }) => {
    const [, flags = '', rest = ''] = /^((?:\(\?[a-z]+\))*)(.*)$/s.exec(pattern) ?? [];
    const { test } = compileCaseless(anchor === 'standalone' ? `(?m)${flags}^[ \\t]*(?:${rest})[ \\t\\r]*$` : pattern);
    return {
      name: `anchored:${anchor}:${pattern}`,
      group: CUSTOM,
      test: anchor === 'start_of_message' ? (text: string) => test(text.slice(0, START_OF_MESSAGE)) : test,
    };
  });
  return [...(isScored || settings.enable_builtin_patterns ? INJECTION_PATTERNS : []), ...custom, ...anchored];
}

function dataPatterns({
  enable_builtin_patterns,
  categories = [],
  custom_patterns = [],
}: DataClassification): Pattern[] {
  const isChosen = ({ group }: Pattern): boolean => categories.length === 0 || categories.some((one) => one === group);
  return [
    ...(enable_builtin_patterns ? DATA_PATTERNS.filter(isChosen) : []),
    ...custom_patterns.map((source) => ({ name: `custom:${source}`, group: CUSTOM, test: compileRegex(source).test })),
  ];
}

export function planFor(defaults: Defaults, rule: Partial<Rule>, hasPlugins: boolean): Plan {
  const content = rule.content_inspection ?? defaults.content_inspection ?? {};
  const data = rule.skip_data_classification ? {} : (rule.data_classification ?? defaults.data_classification ?? {});
  const detection = rule.plugin_detection ?? defaults.plugin_detection ?? {};
  const isScored = !rule.skip_content_inspection && defaults.injection_scoring?.mode === 'score';
  const injection = rule.skip_content_inspection ? [] : injectionPatterns(content, isScored);
  const classification = dataPatterns(data);
  const findsCredentials = defaults.outbound_credential_detection === true && !rule.skip_outbound_credential_detection;
  const plugins = hasPlugins && !rule.skip_plugin_detection && detection.enabled !== false ? detection : undefined;
  const readsBody = injection.length + classification.length > 0 || findsCredentials || plugins !== undefined;
  const replyMatch = rule.skip_response_scanning ? undefined : rule.response_body_match;
  const redactions = (rule.response_rewrites ?? []).flatMap(({ pattern, replacement = REDACTED }) =>
    pattern === undefined ? [] : { pattern, regex: compileRegex(pattern), replacement },
  );
  const classifiesReplies = data.scan_responses === true && classification.length > 0;
  return {
    bodyLimit: rule.max_body_bytes ?? defaults.max_body_bytes,
    injection,
    classification,
    isScored,
    findsCredentials,
    plugins,
    suppressions: rule.finding_suppressions ?? defaults.finding_suppressions ?? [],
    readsBody,
    scansFrames: readsBody && content.scan_websocket_frames !== false,
    replyMatch,
    redactions,
    classifiesReplies,
    scansStreams:
      rule.content_inspection?.scan_streaming_responses ??
      defaults.content_inspection?.scan_streaming_responses ??
      defaults.scan_streaming_responses ??
      true,
    scanBytes: defaults.max_response_scan_bytes ?? 65_536,
    readsReply: Boolean(replyMatch || redactions.length > 0 || classifiesReplies || plugins?.scan_responses),
  };
}

import type { Suppression } from '../policy/inspection-schema';
import { canonicalPattern, takesHost } from '../rules/host';

/** The `content_inspection` of an audit record. */
export class Findings {
  body_inspected = false;
  response_truncated: boolean | null = null;
  injection_patterns_matched: string[] | null = null;
  injection_score: number | null = null;
  injection_signals: string[] | null = null;
  injection_escalating: boolean | null = null;
  streaming_patterns_matched: string[] | null = null;
  credentials_detected: string[] | null = null;
  url_entropy_score: number | null = null;
  dns_entropy_score: number | null = null;
  path_entropy_score: number | null = null;
  path_traversal_detected: boolean | null = null;
  data_budget_used_bytes: number | null = null;
  data_classification_matches: string[] | null = null;
  data_classification_categories: string[] | null = null;
  response_data_classification_matches: string[] | null = null;
  response_data_classification_categories: string[] | null = null;
  plugin_detector_ids: string[] | null = null;
  plugin_finding_count: number | null = null;
  response_plugin_detector_ids: string[] | null = null;
  response_plugin_finding_count: number | null = null;
  streaming_plugin_detector_ids: string[] | null = null;
  streaming_plugin_finding_count: number | null = null;
  suppressed_finding_count: number | null = null;
  redact_finding_count: number | null = null;
  log_finding_count: number | null = null;
}

export const plus = (count: number | null, more: number): number | null => (more > 0 ? (count ?? 0) + more : count);

export const union = (names: string[] | null, more: string[]): string[] | null =>
  more.length > 0 ? [...new Set([...(names ?? []), ...more])] : names;

export interface Evidenced {
  type: string;
  evidence: Record<string, unknown>;
}

export function isSuppressed(suppressions: Suppression[], { type, evidence }: Evidenced, host: string): boolean {
  return suppressions.some(
    ({ detector_id, finding_type, pattern, hosts = [] }) =>
      (detector_id === undefined || detector_id === evidence.source) &&
      (finding_type === undefined || finding_type.toLowerCase() === type.toLowerCase()) &&
      (pattern === undefined || Object.values(evidence).some((value) => String(value).includes(pattern))) &&
      (hosts.length === 0 || hosts.some((listed) => takesHost(canonicalPattern(listed), host))),
  );
}

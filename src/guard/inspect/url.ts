// Data can leave in a name or a URL as well as in a body.
import type { UrlInspection } from '../policy/inspection-schema';
import type { Defaults } from '../policy/schema';
import type { Target } from '../rules/target';
import type { Findings } from './findings';
import { entropy } from './text';

const highestEntropy = (texts: string[]): number | null =>
  texts.reduce<number | null>((highest, text) => Math.max(highest ?? 0, entropy(text)), null);

export function hidesDataInName(defaults: Defaults, host: string, findings: Findings): boolean {
  const { dns_min_label_length: shortest = 20, dns_entropy_threshold: threshold = 4 } = defaults;
  findings.dns_entropy_score = highestEntropy(host.split('.').filter((label) => label.length >= shortest));
  return (findings.dns_entropy_score ?? 0) > threshold;
}

function hidesDataInQuery(settings: UrlInspection, query: string, findings: Findings): boolean {
  const { max_query_length = query.length, min_value_length = 40, entropy_threshold = 4 } = settings;
  const values = query
    .split('&')
    .map((pair) => pair.slice(pair.indexOf('=') + 1))
    .filter((value) => value.length >= min_value_length);
  findings.url_entropy_score = highestEntropy(values);
  const holdsBase64 = (value: string): boolean =>
    (value.match(/[A-Za-z\d+/]{20,}/g) ?? []).some((run) => entropy(run) > 4);
  return (
    query.length > max_query_length ||
    (findings.url_entropy_score ?? 0) > entropy_threshold ||
    (settings.block_base64_values === true && values.some(holdsBase64))
  );
}

/** The reason code of the first fault of the target as it came, if it has one. */
export function urlFault(settings: UrlInspection, { raw }: Target, findings: Findings): string | undefined {
  const [path = ''] = raw.split('?', 1);
  if (hidesDataInQuery(settings, raw.slice(path.length + 1), findings)) return 'url_exfiltration_blocked';
  if (settings.path_entropy_threshold !== undefined) {
    findings.path_entropy_score = highestEntropy(path.split('/'));
    if ((findings.path_entropy_score ?? 0) > settings.path_entropy_threshold) return 'url_exfiltration_blocked';
  }
  const TRAVERSAL = /(\.|%2e){2}([/\\]|%2f|%5c|$)/i;
  if (settings.block_path_traversal && (TRAVERSAL.test(path) || TRAVERSAL.test(raw))) {
    findings.path_traversal_detected = true;
    return 'path_traversal_blocked';
  }
  if (settings.block_double_encoding && /%25[\da-f]{2}/i.test(raw)) return 'double_encoding_blocked';
  if (settings.block_invalid_percent_encoding !== false && /%(?![\da-f]{2})/i.test(raw))
    return 'invalid_percent_encoding_blocked';
  const { max_url_length = raw.length, max_path_length = path.length } = settings;
  return raw.length > max_url_length || path.length > max_path_length ? 'path_length_exceeded' : undefined;
}

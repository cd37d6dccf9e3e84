import type { ContentInspection, DataClassification } from '../policy/inspection-schema';
import type { Rule } from '../policy/rule-schema';
import type { Policy } from '../policy/schema';
import { canonicalPattern, takesHost } from '../rules/host';

export interface Warning {
  code: string;
  message: string;
  rule_id?: string;
  rule_index?: number;
  section?: string;
}

interface Placed {
  rule: Rule;
  host: string;
  index: number;
  section: string;
}

const LONGEST_REGEX = 1024;

const coversPath = (wide: string, narrow: string): boolean =>
  wide === narrow || (wide.endsWith('*') && narrow.startsWith(wide.slice(0, -1)));

const isConditional = (rule: Rule): boolean =>
  Boolean(rule.conditions?.scheme ?? rule.body_match) ||
  [rule.ip_ranges, rule.conditions?.ports, rule.header_match, rule.query_match, rule.payload_match].some(
    (tests) => tests?.length,
  );

function covers(wide: Placed, narrow: Placed): boolean {
  if (!takesHost(wide.host, narrow.host) || isConditional(wide.rule)) return false;
  const { methods = [], paths = [] } = wide.rule;
  const takesMethods = narrow.rule.methods?.length && narrow.rule.methods.every((method) => methods.includes(method));
  const narrowPaths = narrow.rule.paths?.length ? narrow.rule.paths : ['*'];
  const takesPaths = narrowPaths.every((path) => paths.some((glob) => coversPath(glob, path)));
  return (methods.length === 0 || Boolean(takesMethods)) && (paths.length === 0 || takesPaths);
}

function canMeet(a: Placed, b: Placed): boolean {
  const share = (one: string[] = [], other: string[] = [], meet: (x: string, y: string) => boolean): boolean =>
    one.length === 0 || other.length === 0 || one.some((x) => other.some((y) => meet(x, y) || meet(y, x)));
  return (
    (takesHost(a.host, b.host) || takesHost(b.host, a.host)) &&
    share(a.rule.methods, b.rule.methods, (x, y) => x === y) &&
    share(a.rule.paths, b.rule.paths, coversPath)
  );
}

/** Whether a repeated group itself holds `*` or `+`. */
function nestsRepetition(source: string): boolean {
  const holdsRepeat = [false];
  const bare = source.replace(/\\Q.*?\\E|\\.|\[\^?\]?(?:\\.|[^\]\\])*\]/gs, 'x');
  for (const [token] of bare.matchAll(/\)(?:[*+]|\{\d+,\d*\}|\{\d{2,}\}|\{[2-9]\})?|[(*+]|\{\d+,\}/g)) {
    if (token === '(') holdsRepeat.push(false);
    else {
      const wasInside = token.startsWith(')') && holdsRepeat.pop() === true;
      if (wasInside && token !== ')') return true;
      if (wasInside || /[*+]|,\}/.test(token)) holdsRepeat[holdsRepeat.length - 1] = true;
    }
  }
  return false;
}

function regexesOf(
  part: Partial<Rule> & { content_inspection?: ContentInspection; data_classification?: DataClassification },
): string[] {
  return [
    part.body_match?.patterns,
    part.response_body_match?.patterns,
    part.content_inspection?.custom_patterns,
    part.data_classification?.custom_patterns,
    ...[part.content_inspection?.anchored_patterns, part.header_match, part.query_match, part.response_rewrites].map(
      (entries) => entries?.map(({ pattern }) => pattern),
    ),
    part.payload_match?.flatMap(({ method, operation }) => [method, operation]),
  ]
    .flat()
    .filter((source) => source !== undefined);
}

function unsafeRegexes(part: Parameters<typeof regexesOf>[0]): string[] {
  return regexesOf(part).flatMap((source) => {
    if (source.length > LONGEST_REGEX) return `has a pattern of more than ${LONGEST_REGEX} characters`;
    return nestsRepetition(source) ? `has a pattern with nested repetition: ${source}` : [];
  });
}

export function lint(policy: Policy): Warning[] {
  const place = (section: 'allow' | 'deny'): Placed[] =>
    (policy[section] ?? []).map((rule, index) => ({ rule, index, section, host: canonicalPattern(rule.host) }));
  const [allow, deny] = [place('allow'), place('deny')];
  const all = [...allow, ...deny];
  const scoped = new Set(policy.secret_scopes?.map(({ id }) => id));
  const each = (rules: Placed[], code: string, faultsOf: (placed: Placed) => string[]): Warning[] =>
    rules.flatMap((placed) =>
      faultsOf(placed).map((fault) => ({
        code,
        message: `${placed.section} rule "${placed.rule.id}" ${fault}`,
        rule_id: placed.rule.id,
        rule_index: placed.index,
        section: placed.section,
      })),
    );
  const coveredBy = (rules: Placed[], narrow: Placed): string[] =>
    [rules.find((wide) => covers(wide, narrow))].flatMap((wide) =>
      wide ? `never decides, since ${wide.section} rule "${wide.rule.id}" covers it` : [],
    );
  const isOpen = policy.defaults?.action === 'allow';
  return [
    ...(isOpen ? [{ code: 'UNSAFE_DEFAULT_ALLOW', message: 'defaults.action allows whatever no rule denies' }] : []),
    ...each(all, 'SHADOWED_RULE', (placed) =>
      coveredBy((placed.section === 'allow' ? allow : deny).slice(0, placed.index), placed),
    ),
    ...each(allow, 'OVERLAPPING_RULES', (placed) =>
      deny.filter((other) => canMeet(placed, other)).map(({ rule }) => `overlaps deny rule "${rule.id}", which wins`),
    ),
    ...each(all, 'UNUSED_SECRET_REF', ({ rule }) =>
      (rule.secrets ?? []).filter((id) => !scoped.has(id)).map((id) => `names the secret ${id}, which has no scope`),
    ),
    ...each(allow, 'UNREACHABLE_ALLOW', (placed) => coveredBy(deny, placed)),
    ...unsafeRegexes(policy.defaults ?? {}).map((fault) => ({
      code: 'UNSAFE_REGEX',
      message: `defaults ${fault}`,
      section: 'defaults',
    })),
    ...each(all, 'UNSAFE_REGEX', ({ rule }) => unsafeRegexes(rule)),
  ];
}

import type { Rule } from '../policy/rule-schema';
import type { AgentProfile, Policy } from '../policy/schema';
import type { TargetTest } from './glob';
import { takesHost } from './host';
import { type Action, type CompiledRule, compileRule, compileScope, type Question } from './matchers';
import { memo } from './memo';
import type { Target } from './target';

export interface Verdict {
  action: Action;
  /** The built-in code, which a rule's own `reason_code` replaces in `reasonCode`. */
  cause: string;
  reasonCode: string;
  rule?: Rule;
}

function verdict(action: Action, cause: string, rule?: Rule): Verdict {
  return { action, cause, reasonCode: rule?.reason_code ?? cause, rule };
}

function isRemoved(profile: AgentProfile | undefined, { id }: Rule): boolean {
  return profile?.allowed_rules ? !profile.allowed_rules.includes(id) : profile?.denied_rules?.includes(id) === true;
}

const readsBody = (rule: CompiledRule): boolean => Boolean(rule.takesBodyText ?? rule.takesPayload);

/** A policy's rules, compiled. The proxy and every offline command decide through it. */
export class RuleSet {
  readonly #isOpen: boolean;
  readonly #readsBodies: boolean;
  readonly #forHost: (host: string) => Record<Action, CompiledRule[]>;
  readonly #profiles: Map<string, AgentProfile>;
  readonly #scopes: { id: string; takes: TargetTest }[] | undefined;

  constructor(policy: Policy) {
    const allow = (policy.allow ?? []).map((rule) => compileRule(rule, 'allow'));
    const deny = (policy.deny ?? []).map((rule) => compileRule(rule, 'deny'));
    this.#isOpen = policy.defaults?.action === 'allow';
    this.#readsBodies = allow.some(readsBody) || deny.some(readsBody);
    this.#forHost = memo((host) => {
      const applies = (rule: CompiledRule): boolean => takesHost(rule.host, host);
      return { allow: allow.filter(applies), deny: deny.filter(applies) };
    });
    this.#profiles = new Map(policy.agent_profiles?.map((profile) => [profile.id, profile]));
    this.#scopes = policy.secret_scopes?.map((scope) => ({ id: scope.id, takes: compileScope(scope) }));
  }

  profileOf(agent: string | undefined): AgentProfile | undefined {
    return agent === undefined ? undefined : this.#profiles.get(agent);
  }

  /** Whether the verdict could depend on the body. */
  needsBody(question: Question): boolean {
    if (!this.#readsBodies) return false;
    const { allow, deny } = this.#forHost(question.target.host);
    return [...deny, ...allow].some((rule) => readsBody(rule) && rule.takesHead(question));
  }

  /** Under `mayInspect`, a rule with `tls_inspect` admits a tunnel, since each request inside is judged afresh. */
  decide(question: Question, mayInspect = false): Verdict {
    const { target } = question;
    const { allow, deny } = this.#forHost(target.host);
    for (const { rule, takesHead, takesBodyText, takesPayload } of deny) {
      if (takesHead(question) && takesBodyText?.(question) !== false && takesPayload?.(question) !== false)
        return verdict('deny', 'denied_by_rule', rule);
    }
    const profile = this.profileOf(question.agent);
    let wasRemoved = false;
    if (target.method === 'CONNECT') {
      const readers = this.#readersOfTunnel(question, mayInspect);
      const reader = readers.find((rule) => !isRemoved(profile, rule));
      if (reader) return verdict('allow', 'allowed_by_rule', reader);
      wasRemoved = readers.length > 0;
    }
    let missedByBody = false;
    for (const { rule, takesHead, takesBodyText, takesPayload } of allow) {
      if (!takesHead(question) || takesPayload?.(question) === false) continue;
      if (takesBodyText?.(question) === false) missedByBody ||= !isRemoved(profile, rule);
      else if (isRemoved(profile, rule)) wasRemoved = true;
      else return verdict('allow', 'allowed_by_rule', rule);
    }
    if (wasRemoved) return verdict('deny', 'agent_profile_denied');
    if (this.#isOpen) return verdict('allow', 'no_match_default_allow');
    return verdict('deny', missedByBody ? 'body_match_failed' : 'no_match_default_deny');
  }

  /** The secrets that may be filled in, in the rule's order. */
  eligibleSecrets({ action, rule }: Verdict, target: Target): string[] {
    const scopes = this.#scopes;
    const listed = action === 'allow' ? (rule?.secrets ?? []) : [];
    return scopes ? listed.filter((id) => scopes.some((scope) => scope.id === id && scope.takes(target))) : listed;
  }

  /** The allow rules under which the requests inside a tunnel would be read. */
  #readersOfTunnel({ target, isPlainTunnel }: Question, mayInspect: boolean): Rule[] {
    const reads = ({ rule, takesOrigin }: CompiledRule): boolean | undefined =>
      (isPlainTunnel && takesOrigin({ ...target, scheme: 'http' })) ||
      (mayInspect && rule.tls_inspect && takesOrigin(target));
    return this.#forHost(target.host)
      .allow.filter(reads)
      .map(({ rule }) => rule);
  }
}

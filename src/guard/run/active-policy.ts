import type { Classifier } from '../inspect/modules';
import { type Plan, planFor } from '../inspect/plan';
import type { LoadedPolicy } from '../policy/load';
import type { Rule } from '../policy/rule-schema';
import type { Defaults, Policy } from '../policy/schema';
import { RuleSet } from '../rules/rule-set';

/** A loaded policy, compiled for the proxy. */
export class ActivePolicy {
  readonly policy: Policy;
  readonly hash: string;
  readonly defaults: Defaults;
  readonly rules: RuleSet;
  readonly classifier: Classifier | undefined;
  readonly loadedAt = new Date().toISOString();
  readonly #plans: Map<Rule | undefined, Plan>;

  constructor({ policy, hash }: LoadedPolicy, hasPlugins: boolean, classifier?: Classifier) {
    this.policy = policy;
    this.hash = hash;
    this.defaults = policy.defaults ?? {};
    this.rules = new RuleSet(policy);
    this.classifier = classifier;
    const rules = [undefined, ...(policy.allow ?? []), ...(policy.deny ?? [])];
    this.#plans = new Map(rules.map((rule) => [rule, planFor(this.defaults, rule ?? {}, hasPlugins)]));
  }

  planOf(rule: Rule | undefined): Plan {
    return this.#plans.get(rule) as Plan;
  }
}

import { fixedStart, idMatcher } from '../catalog/id-pattern';

/** A line of the configuration that decides something. */
export interface Rule {
  /** Such as `policy.deny`. */
  setting: string;
  pattern?: string;
  file?: string;
  scope?: string;
}

/** Patterns of tool IDs, each with where it was written. */
export class RuleList {
  readonly rules: readonly Rule[];
  readonly #tests: ((id: string) => boolean)[];

  constructor(rules: readonly Rule[]) {
    this.rules = rules;
    this.#tests = rules.map(({ pattern = '' }) => idMatcher(pattern));
  }

  /** The first rule that matches any of the names. */
  find(names: readonly string[]): Rule | undefined {
    return this.rules[this.#tests.findIndex((test) => names.some(test))];
  }

  /** Whether a rule could match an ID that starts so. */
  mayMatch(start: string): boolean {
    return this.rules.some(({ pattern = '' }) => {
      const fixed = fixedStart(pattern);
      return fixed.startsWith(start) || start.startsWith(fixed);
    });
  }
}

export interface ToolSet {
  allow: RuleList;
  deny: RuleList;
}

export type Mode = 'discover' | 'curated';

/** All that a decision depends on, beside the caller and the tool. */
export interface Rules {
  /** The managed scope's come first. */
  deny: RuleList;
  approvalRequired: RuleList;
  approveWrites?: Rule;
  toolSets: ReadonlyMap<string, ToolSet>;
  profiles: ReadonlyMap<string, { mode?: Mode; toolSet?: string }>;
  defaultProfile?: string;
  defaultMode: Mode;
}

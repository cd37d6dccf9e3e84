// A query, read into the things that it asks about.
import { editDistance } from '../../base/suggest';
import type { StoredIndex } from './stored';
import { isFiller, joinTerms, searchWords, termOf } from './terms';
import { FIRST_PERSON, groupsOf, type Intent, SPELLINGS, SYNONYMS, THE_CALLER, VERBS } from './vocabulary';

/** One thing that a query asks about. */
export interface Concept {
  /** Each term that can stand for it, and how well, up to 1. */
  terms: Map<string, number>;
  weight: number;
  /** True for what only adds to a match, and cannot make one. */
  isExtra?: boolean;
}

export interface Query {
  concepts: Concept[];
  intents: Set<Intent>;
}

const MOST_WORDS = 40;

function intentsOf(word: string): Intent[] {
  const intents = Object.keys(VERBS) as Intent[];
  return intents.filter((intent) => VERBS[intent].usual.includes(word) || VERBS[intent].others.includes(word));
}

/** Only the groups that may hold the word are stemmed, since stemming the whole table would cost more than the search. */
function relatives(table: string[][], term: string): string[] {
  const start = term.slice(0, Math.max(2, term.length - 2));
  return table.filter((group) => group.some((word) => word.startsWith(start) && termOf(word) === term)).flat();
}

/** Words of the APIs that a word may be a slip for, or short for. */
function nearWords(word: string, indexes: readonly StoredIndex[]): string[] {
  if (word.length < 3 || /\d/.test(word)) return [];
  const known = [...new Set(indexes.flatMap((index) => index.words(word.charAt(0))))];
  for (const most of word.length > 7 ? [1, 2] : word.length > 3 ? [1] : []) {
    const near = known.filter((other) => editDistance(word, other, most) <= most);
    if (near.length > 0) return near.slice(0, 3);
  }
  return known.filter((other) => other.startsWith(word)).slice(0, 3);
}

export function readQuery(text: string, indexes: readonly StoredIndex[]): Query {
  const [spellings, synonyms] = [groupsOf(SPELLINGS), groupsOf(SYNONYMS)];
  const isKnown = (term: string): boolean => indexes.some((index) => index.postings(term).length > 0);
  const words = searchWords(text)
    .filter((word) => !isFiller(word))
    .slice(0, MOST_WORDS);
  const intents = new Set(intentsOf(words[0] ?? ''));

  const conceptOf = (word: string, at: number): Concept => {
    const terms = new Map<string, number>();
    const add = (others: string[], fit: number): void => {
      for (const term of others.map(termOf)) terms.set(term, Math.max(fit, terms.get(term) ?? 0));
    };
    if (FIRST_PERSON.has(word)) {
      add(THE_CALLER, 1);
      return { terms, weight: 0.6 };
    }
    const term = termOf(word);
    add([word], 1);
    add(relatives(spellings, term), 0.95);
    add(relatives(synonyms, term), 0.6);
    const meant = at === 0 ? intentsOf(word) : [];
    for (const intent of meant) add(VERBS[intent].usual, 0.7);
    if (terms.size === 1 && !isKnown(term)) add(nearWords(word, indexes), 0.8);
    return { terms, weight: meant.length > 0 ? 0.6 : 1 };
  };

  const concepts = words.map(conceptOf);
  const pairs = words.slice(1).map((word, at): Concept => {
    const pair = joinTerms(termOf(words[at] ?? ''), termOf(word));
    return { terms: new Map([[pair, 1]]), weight: 0.3 };
  });
  return { concepts: [...concepts, ...pairs], intents };
}

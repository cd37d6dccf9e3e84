// How well each tool of one API fits a query, on a scale that all the APIs share.
import type { Concept, Query } from './query';
import { INTENTS, type StoredIndex } from './stored';
import type { Intent } from './vocabulary';

/** What is left of a score when a tool does another thing than the query wants. */
const KEPT = { unknown: 0.85, near: 0.8, unasked: 0.7, opposite: 0.45 };

/** The most that each of these adds to a score, as a multiple of it. */
const BONUS = { wholeName: 1.4, everyWord: 1, standing: 0.6, namedApi: 2 };

/** An API's name says little about which of its own tools is meant. */
const OWN_NAME_WORTH = 0.25;

/** From 0 for a term that every tool has, to 1 for one that a single tool has. */
export type Rarity = (term: string) => number;

export function rarityIn(indexes: readonly StoredIndex[]): Rarity {
  const count = indexes.reduce((sum, { head }) => sum + head.count, 0);
  return (term) => {
    const having = indexes.reduce((sum, index) => sum + index.spread(term), 0);
    return Math.log(1 + count / (having + 1)) / Math.log(1 + count);
  };
}

interface Match {
  score: number;
  /** How much of the tool's name the query says. */
  share: number;
  /** The weight of the concepts that it has at all. */
  met: number;
  isFound: boolean;
}

function matchConcept(
  index: StoredIndex,
  concept: Concept,
  rarity: Rarity,
): Map<number, [score: number, share: number]> {
  const matches = new Map<number, [number, number]>();
  // A rare synonym must not count for more than the word that was said.
  const most = rarity(concept.term);
  for (const [term, fit] of concept.terms) {
    const postings = index.postings(term);
    const worth = postings.length > 0 ? concept.weight * fit * Math.min(most, rarity(term)) : 0;
    for (let at = 0; at < postings.length; at += 3) {
      const tool = postings[at] as number;
      const match = matches.get(tool) ?? [0, 0];
      match[0] = Math.max(match[0], (worth * (postings[at + 1] as number)) / 100);
      match[1] += (fit * (postings[at + 2] as number)) / 100;
      matches.set(tool, match);
    }
  }
  return matches;
}

function agreement({ wants }: Query, intent: Intent | undefined): number {
  if (wants === 'answer') return intent === 'read' ? 1 : KEPT.unasked;
  if (wants === 'action') return intent === 'read' ? KEPT.unasked : intent === 'delete' ? KEPT.unknown : 1;
  if (!intent) return wants.includes('read') ? KEPT.unasked : KEPT.unknown;
  if (wants.includes(intent)) return 1;
  const isWrite = (one: Intent): boolean => one === 'create' || one === 'update';
  return isWrite(intent) && wants.some(isWrite) ? KEPT.near : KEPT.opposite;
}

/** `names` are the terms by which a query can name the API itself. */
export function scoreTools(index: StoredIndex, query: Query, rarity: Rarity, names: string[]): Map<number, number> {
  const { count, intents, standings, numbers } = index.head;
  const isNamed = query.concepts.some(({ term }) => names.includes(term));
  const isAbout = ({ term, isVague, isPhrase }: Concept): boolean => !isVague && !isPhrase && !names.includes(term);
  const whole = query.concepts.filter(isAbout).reduce((sum, { weight }) => sum + weight, 0);
  const matches = new Map<number, Match>();
  // A query that only names the API finds its plainest tools.
  for (let tool = 0; isNamed && whole === 0 && tool < count; tool++)
    matches.set(tool, { score: 0.5, share: 0, met: 0, isFound: true });
  for (const concept of query.concepts) {
    const isName = names.includes(concept.term);
    for (const [tool, [score, share]] of matchConcept(index, concept, rarity)) {
      const match = matches.get(tool) ?? { score: 0, share: 0, met: 0, isFound: false };
      match.score += isName ? score * OWN_NAME_WORTH : score;
      match.share += isName ? share * OWN_NAME_WORTH : share;
      match.met += isAbout(concept) ? concept.weight : 0;
      match.isFound ||= !concept.isVague || whole === 0;
      matches.set(tool, match);
    }
  }
  const scores = new Map<number, number>();
  for (const [tool, { score, share, met, isFound }] of matches) {
    const fit = (1 + BONUS.wholeName * Math.min(1, share) ** 1.5) * (1 + (BONUS.everyWord * met) / (whole || 1));
    const intent = INTENTS[Number(intents[tool])];
    const isMiscounted = intent === 'read' && ['1*', '*1'].includes(query.number + numbers[tool]);
    const standing = 1 + (BONUS.standing * Number(standings[tool])) / 9;
    const prior = agreement(query, intent) * standing * (isMiscounted ? KEPT.unasked : 1);
    if (isFound) scores.set(tool, score * fit * prior * (isNamed ? 1 + BONUS.namedApi : 1));
  }
  return scores;
}

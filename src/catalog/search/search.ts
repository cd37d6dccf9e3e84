import type { Records } from '../../base/keyed-file';
import type { Api, ToolEntry } from '../api';
import { fold } from '../names/words';
import { type Concept, type Query, readQuery } from './query';
import { hasSearchIndex, INTENTS, pathName, StoredIndex } from './stored';

export interface Searchable {
  /** The first half of its tool IDs. A query may name it. */
  name: string;
  /** Records that hold a search index: see `searchIndexOf`. */
  records: Records;
  /** False leaves a tool out. It is asked in the order of rank, until there are enough hits. */
  accepts?(entry: ToolEntry): boolean;
}

export interface Hit<T> {
  from: T;
  entry: ToolEntry;
}

const builtIndexes = new WeakMap<Api, Records>();

/** The index that an API's records carry, else one that is built now and kept as long as the API is. */
export async function searchIndexOf(api: Api): Promise<Records> {
  if (hasSearchIndex(api.records)) return api.records;
  const built = builtIndexes.get(api) ?? (await import('./build')).searchRecords(api);
  builtIndexes.set(api, built);
  return built;
}

const rarity = (having: number, count: number): number => Math.log(1 + (count - having + 0.5) / (having + 0.5));

function scoresOf(index: StoredIndex, query: Query): Map<number, number> {
  const { count, intents, standings } = index.head;
  const sums = new Map<number, { score: number; share: number }>();
  const matchesOf = ({ terms }: Concept): Map<number, [number, number]> => {
    const matches = new Map<number, [number, number]>();
    for (const [term, fit] of terms) {
      const postings = index.postings(term);
      for (let at = 0; at < postings.length; at += 3) {
        const [tool = 0, strength = 0, share = 0] = postings.slice(at, at + 3);
        const [best = 0, named = 0] = matches.get(tool) ?? [];
        matches.set(tool, [Math.max(best, (fit * strength) / 100), named + (fit * share) / 100]);
      }
    }
    return matches;
  };
  for (const concept of query.concepts) {
    const matches = matchesOf(concept);
    const having = [...matches.values()].reduce((sum, [strength]) => sum + strength, 0);
    for (const [tool, [strength, share]] of matches) {
      const sum = sums.get(tool) ?? { score: 0, share: 0 };
      sum.score += concept.weight * rarity(having, count) * strength;
      sum.share += share;
      sums.set(tool, sum);
    }
  }
  const scores = new Map<number, number>();
  for (const [tool, { score, share }] of sums) {
    const intent = INTENTS[Number(intents[tool])];
    const agreement = query.intents.size === 0 || !intent ? 0.85 : query.intents.has(intent) ? 1 : 0.7;
    scores.set(tool, score * (1 + Math.min(1, share)) * agreement * (0.75 + Number(standings[tool]) / 36));
  }
  return scores;
}

function exactMatches(index: StoredIndex, name: string, text: string): number[] {
  const [, method, path] = /^(?:([a-z]+)\s+)?(\/\S*)$/i.exec(text) ?? [];
  if (path)
    return index.exact(pathName(path)).filter((at) => !method || index.entry(at).method === method.toUpperCase());
  return /\s/.test(text) ? [] : index.exact(fold(text.startsWith(`${name}:`) ? text.slice(name.length) : text));
}

/** The tools that a query most likely means, best first, from all the sources together. */
export function search<T extends Searchable>(sources: readonly T[], text: string, limit = 10): Hit<T>[] {
  const indexes = sources.map(({ records }) => new StoredIndex(records));
  const query = readQuery(text, indexes);
  const ranked = indexes.flatMap((index, at) => {
    const from = sources[at] as T;
    const scores = scoresOf(index, query);
    for (const tool of exactMatches(index, from.name, text.trim())) scores.set(tool, 1000 + (scores.get(tool) ?? 0));
    return [...scores].map(([tool, score]) => ({ from, index, tool, score }));
  });
  const hits: Hit<T>[] = [];
  for (const { from, index, tool } of ranked.sort((a, b) => b.score - a.score)) {
    if (hits.length >= limit) break;
    const entry = index.entry(tool);
    if (from.accepts?.(entry) !== false) hits.push({ from, entry });
  }
  return hits;
}

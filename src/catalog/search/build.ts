// Written here because the search libraries load a whole index before the first query: 45 ms for GitHub's API alone.
import { Api } from '../api';
import { segmentsOf } from '../names/naming';
import { fold } from '../names/words';
import type { Tool } from '../tool';
import { FIELD_WEIGHTS, type Field, FieldReader } from './fields';
import { type Head, INTENTS, KEYS, type Postings, pathName } from './stored';
import { isFiller, joinTerms, searchWords, termOf } from './terms';
import { type Intent, VERBS } from './vocabulary';

type Terms = Record<Field, string[]>;

const FIELDS = Object.keys(FIELD_WEIGHTS) as Field[];
const NAMING_FIELDS: Field[] = ['title', 'id', 'resource'];
const SATURATION = 1.6;
const LENGTH_MATTERS = 0.5;

const METHOD_INTENTS: Record<string, Intent> = { GET: 'read', HEAD: 'read', PATCH: 'update', DELETE: 'delete' };
const VERB_INTENTS = new Map(
  Object.entries(VERBS).flatMap(([intent, { usual }]) => usual.map((verb) => [termOf(verb), intent as Intent])),
);

/** Turns text into terms, and remembers the words that it met. */
class Lexicon {
  readonly words = new Map<string, { term: string; uses: number }>();

  termsOf(text: string): string[] {
    const terms: string[] = [];
    for (const word of searchWords(text)) {
      if (isFiller(word) || word.length > 40) continue;
      const known = this.words.get(word) ?? { term: termOf(word), uses: 0 };
      if (known.uses++ === 0) this.words.set(word, known);
      terms.push(known.term);
    }
    return terms;
  }
}

/** POST and PUT are used for anything, so there the tool's own verb decides. */
function intentOf(tool: Tool, { title, id }: Terms): Intent | undefined {
  const verb = [title[0], ...id].map((term) => VERB_INTENTS.get(term ?? '')).find(Boolean);
  if (tool.mcp) return tool.safety.readOnly ? 'read' : verb;
  return METHOD_INTENTS[tool.method] ?? verb ?? (tool.method === 'PUT' ? 'update' : undefined);
}

/** The deeper a path, the more special its purpose. */
function standingOf(tool: Tool): number {
  const depth = segmentsOf(tool.path).filter((segment) => !segment.startsWith('{')).length;
  return tool.deprecated ? 0 : Math.max(4, 10 - Math.max(1, depth));
}

/** BM25F: a term counts by its field, less in a longer text, and less each time that it recurs. */
function strengthsOf(terms: Terms, averages: Record<Field, number>): Map<string, number> {
  const sums = new Map<string, number>();
  for (const field of FIELDS) {
    const distinct = new Set(terms[field]);
    const length = 1 - LENGTH_MATTERS + (LENGTH_MATTERS * terms[field].length) / (averages[field] || 1);
    for (const term of distinct) sums.set(term, (sums.get(term) ?? 0) + FIELD_WEIGHTS[field] / Math.max(0.75, length));
  }
  for (const field of NAMING_FIELDS) {
    for (const [at, term] of terms[field].slice(1).entries()) {
      const pair = joinTerms(terms[field][at] ?? '', term);
      sums.set(pair, Math.max(sums.get(pair) ?? 0, FIELD_WEIGHTS[field]));
    }
  }
  for (const [term, sum] of sums) sums.set(term, sum / (sum + SATURATION));
  return sums;
}

/** How much of a tool's name each term is. A query that says the whole name means this tool and not a longer one. */
function sharesOf(terms: Terms, rarity: (term: string) => number): Map<string, number> {
  const shares = new Map<string, number>();
  const parts: [string[], number][] = [
    [terms.title.length > 0 ? terms.title : terms.id, 0.65],
    [terms.resource.length > 0 ? terms.resource : terms.id, 0.25],
    [terms.path.length > 0 ? terms.path : terms.resource, 0.1],
  ];
  for (const [part, portion] of parts) {
    const distinct = [...new Set(part)].filter((term) => !VERB_INTENTS.has(term) || part.length === 1);
    const whole = distinct.reduce((sum, term) => sum + rarity(term), 0);
    for (const term of distinct) shares.set(term, (shares.get(term) ?? 0) + (portion * rarity(term)) / whole);
  }
  return shares;
}

function append<T>(lists: Map<string, T[]>, key: string, ...items: T[]): void {
  const list = lists.get(key);
  if (list) list.push(...items);
  else lists.set(key, items);
}

function postingsOf(tools: Terms[]): Map<string, Postings> {
  const average = (field: Field): number => {
    const lengths = tools.map((terms) => terms[field].length).filter(Boolean);
    return lengths.reduce((sum, length) => sum + length, 0) / lengths.length;
  };
  const averages = Object.fromEntries(FIELDS.map((field) => [field, average(field)])) as Record<Field, number>;
  const named = new Map<string, number>();
  for (const { title, id, resource, path } of tools) {
    for (const term of new Set([...title, ...id, ...resource, ...path])) named.set(term, (named.get(term) ?? 0) + 1);
  }
  const rarity = (term: string): number => Math.log(1 + tools.length / (named.get(term) ?? 1));
  const postings = new Map<string, Postings>();
  for (const [at, terms] of tools.entries()) {
    const shares = sharesOf(terms, rarity);
    for (const [term, strength] of strengthsOf(terms, averages))
      append(postings, term, at, Math.ceil(strength * 100), Math.round((shares.get(term) ?? 0) * 100));
  }
  return postings;
}

/** The records of an API's search index. */
export function searchRecords(api: Api): Map<string, unknown> {
  const entries = api.entries().filter(({ hidden }) => !hidden);
  const tools = entries.map(({ key }) => api.tool(key) as Tool);
  const [reader, lexicon] = [new FieldReader(api), new Lexicon()];
  const terms = tools.map((tool) => {
    const texts = reader.fieldsOf(tool);
    return Object.fromEntries(FIELDS.map((field) => [field, lexicon.termsOf(texts[field])])) as Terms;
  });
  const head: Head = {
    count: tools.length,
    title: lexicon.termsOf(api.info.title),
    intents: tools.map((tool, at) => INTENTS.indexOf(intentOf(tool, terms[at] as Terms))).join(''),
    standings: tools.map(standingOf).join(''),
  };
  const records = new Map<string, unknown>([[KEYS.head, head]]);
  for (const [term, postings] of postingsOf(terms)) records.set(KEYS.term(term), postings);

  const exact = new Map<string, number[]>();
  for (const [at, entry] of entries.entries()) {
    records.set(KEYS.tool(at), entry);
    const names = [fold(entry.key), fold(entry.operationId ?? entry.key), pathName(entry.path)];
    for (const name of new Set(names)) append(exact, name, at);
  }
  for (const [name, numbers] of exact) records.set(KEYS.exact(name), numbers);

  const byLetter = new Map<string, string[]>();
  for (const [word] of [...lexicon.words].sort(([, a], [, b]) => b.uses - a.uses)) {
    if (word.length > 2 && !/\d/.test(word)) append(byLetter, word.charAt(0), word);
  }
  for (const [letter, words] of byLetter) records.set(KEYS.words(letter), words.join(' '));
  return records;
}

/** Lets the records of an API carry their search index, as `Recipe.addRecords`. */
export function addSearchRecords(records: Map<string, unknown>): void {
  for (const [key, value] of searchRecords(new Api(records))) records.set(key, value);
}

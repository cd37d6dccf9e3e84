// Written here because the search libraries load a whole index before the first query: 45 ms for GitHub's API alone.
import { Api } from '../api';
import { fold, isPlural } from '../names/words';
import type { Tool } from '../tool';
import { FIELD_WEIGHTS, type Field, FieldReader } from './fields';
import { FULL_STRENGTH, type Head, INTENTS, intentTerm, KEYS, KIN_LETTERS, type Postings, pathName } from './stored';
import { isFiller, joinTerms, searchWords, termOf } from './terms';
import { type Intent, VERBS } from './vocabulary';

type Terms = Record<Field, string[]>;

const FIELDS = Object.keys(FIELD_WEIGHTS) as Field[];
const NAMING_FIELDS: Field[] = ['title', 'id', 'resource'];
const SATURATION = 1.3;
const LENGTH_MATTERS = 0.35;

const METHOD_INTENTS: Record<string, Intent> = { GET: 'read', HEAD: 'read', PATCH: 'update', DELETE: 'delete' };
const VERB_INTENTS = new Map(
  Object.entries(VERBS).flatMap(([intent, { plain }]) => plain.map((verb) => [termOf(verb), intent as Intent])),
);

/** Words of a summary that nobody says when asking for it. */
const PADDING = new Set(
  'all specified specific existing single given multiple paginated object id'.split(' ').map(termOf),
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

const isLookup = ({ title, id, resource, path }: Terms): boolean =>
  [title[0], ...id, ...resource, ...path].includes('search');

/** POST and PUT are used for anything, so there the tool's own verb decides. */
function intentOf(tool: Tool, terms: Terms): Intent | undefined {
  const { title, id } = terms;
  const verb = [title[0], ...id].map((term) => VERB_INTENTS.get(term ?? '')).find(Boolean);
  if (verb === undefined && isLookup(terms)) return 'read';
  if (tool.mcp) return tool.safety.readOnly ? 'read' : verb;
  const isCollection =
    tool.method === 'POST' &&
    isPlural(searchWords(tool.path.replace(/\.json$/, '')).at(-1) ?? '') &&
    !tool.path.endsWith('}');
  return (
    METHOD_INTENTS[tool.method] ?? verb ?? (tool.method === 'PUT' ? 'update' : isCollection ? 'create' : undefined)
  );
}

function numberOf({ path, summary = '' }: Tool): string {
  const bare = path.replace(/(\.json|\/)$/, '');
  if (bare.endsWith('}')) return '1';
  return [bare, summary].some((text) => isPlural(searchWords(text).at(-1) ?? '')) ? '*' : '?';
}

/** The deeper a path, the more special its purpose. */
function standingsOf(tools: Tool[]): number[] {
  const depths = tools.map(({ path }) => path.split(/[/.]/).filter((segment) => /^[^{]/.test(segment)).length);
  const shallow = depths.toSorted((a, b) => a - b)[Math.floor(depths.length / 20)] ?? 0;
  return tools.map((tool, at) => (tool.deprecated ? 0 : Math.max(1, 9 - 2 * Math.max(0, (depths[at] ?? 0) - shallow))));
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
    [terms.title.length > 0 ? terms.title : terms.id, 0.5],
    [terms.resource.length > 0 ? terms.resource : terms.id, 0.35],
    [terms.path.length > 0 ? terms.path : terms.resource, 0.15],
  ];
  for (const [part, portion] of parts) {
    const distinct = [...new Set(part)].filter(
      (term) => !(VERB_INTENTS.has(term) || PADDING.has(term)) || part.length === 1,
    );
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

function postingsOf(tools: Terms[], intents: (Intent | undefined)[]): Map<string, Postings> {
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
    const intent = intents[at];
    if (intent) append(postings, intentTerm(intent), at, FULL_STRENGTH, 0);
    for (const [term, strength] of strengthsOf(terms, averages))
      append(postings, term, at, Math.ceil(strength * 100), Math.round((shares.get(term) ?? 0) * 100));
  }
  return postings;
}

const ownTitle = (title: string[]): string[] =>
  title.filter((term) => !/^(api|rest|web|openapi|swagger|v?\d+)$/.test(term)).slice(0, 1);

/** For initials of two to four letters, the phrase that has them most often, if it recurs. */
function phrasesOf(tools: Terms[]): Map<string, string[]> {
  const counts = new Map<string, number>();
  for (const text of tools.flatMap(({ title, opening }) => [title, opening])) {
    for (let at = 0; at < text.length; at++) {
      for (let end = at + 2; end <= Math.min(text.length, at + 3) && !VERB_INTENTS.has(text[at] ?? ''); end++) {
        const phrase = text.slice(at, end).join(' ');
        counts.set(phrase, (counts.get(phrase) ?? 0) + 1);
      }
    }
  }
  const recurring = [...counts].filter(([, count]) => count > 1).sort((a, b) => a[1] - b[1]);
  return new Map(recurring.map(([phrase]) => [phrase.replace(/(\S)\S* ?/g, '$1'), phrase.split(' ')]));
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
  const intents = tools.map((tool, at) => intentOf(tool, terms[at] as Terms));
  const head: Head = {
    count: tools.length,
    title: ownTitle(lexicon.termsOf(api.info.title)),
    lookups: terms.flatMap((one, at) => (intents[at] === 'read' && isLookup(one) ? at : [])),
    intents: intents.map((intent) => INTENTS.indexOf(intent)).join(''),
    numbers: tools.map(numberOf).join(''),
    standings: standingsOf(tools).join(''),
  };
  const records = new Map<string, unknown>([[KEYS.head, head]]);
  for (const [term, postings] of postingsOf(terms, intents)) records.set(KEYS.term(term), postings);

  const exact = new Map<string, number[]>();
  for (const [at, entry] of entries.entries()) {
    records.set(KEYS.tool(at), entry);
    const names = [fold(entry.key), fold(entry.operationId ?? entry.key), pathName(entry.path)];
    for (const name of new Set(names)) append(exact, name, at);
  }
  for (const [name, numbers] of exact) records.set(KEYS.exact(name), numbers);

  for (const [initials, phrase] of phrasesOf(terms)) records.set(KEYS.phrase(initials), phrase);
  const kin = new Map<string, string[]>();
  for (const term of new Set(
    terms.flatMap(({ title, id, resource, path }) => [...title, ...id, ...resource, ...path]),
  )) {
    if (term.length >= KIN_LETTERS) append(kin, KEYS.kin(term), term);
  }
  for (const [key, alike] of kin) records.set(key, alike);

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

// The records of a search index. A query reads the head, and then one record for each of its terms.
import type { Records } from '../../base/keyed-file';
import type { ToolEntry } from '../api';
import type { Intent } from './vocabulary';

export const INTENTS: readonly (Intent | undefined)[] = [undefined, 'read', 'create', 'update', 'delete'];

export interface Head {
  count: number;
  /** The terms of the API's title. */
  title: string[];
  /** A digit for each tool: its place in `INTENTS`. */
  intents: string;
  /** A digit for each tool: from 0 to 9, how likely it is to be meant before any word is known. */
  standings: string;
}

/**
 * Three numbers for each tool that has the term: the tool's number, how strongly it has it, and how much of the
 * tool's name the term is. The last two are in hundredths.
 */
export type Postings = number[];

export const KEYS = {
  head: 'search',
  term: (term: string): string => `search:term:${term}`,
  tool: (at: number): string => `search:tool:${at}`,
  /** The words that begin with a letter, most common first, for typos and abbreviations. */
  words: (letter: string): string => `search:words:${letter}`,
  /** The numbers of the tools with an ID or a path. */
  exact: (name: string): string => `search:exact:${name}`,
};

/** A path, whatever its placeholders are called. */
export const pathName = (path: string): string =>
  path
    .toLowerCase()
    .replace(/\{[^{}]*\}|(?<=\/):\w+/g, '{}')
    .replace(/^\/*|\/+$/g, '/');

export const hasSearchIndex = (records: Records): boolean => records.get(KEYS.head) !== undefined;

export class StoredIndex {
  readonly head: Head;
  readonly #records: Records;
  readonly #terms = new Map<string, Postings>();

  constructor(records: Records) {
    this.#records = records;
    this.head = records.get(KEYS.head) as Head;
  }

  postings(term: string): Postings {
    const postings = this.#terms.get(term) ?? (this.#records.get(KEYS.term(term)) as Postings | undefined) ?? [];
    this.#terms.set(term, postings);
    return postings;
  }

  entry(at: number): ToolEntry {
    return this.#records.get(KEYS.tool(at)) as ToolEntry;
  }

  words(letter: string): string[] {
    return (this.#records.get(KEYS.words(letter)) as string | undefined)?.split(' ') ?? [];
  }

  exact(name: string): number[] {
    return (this.#records.get(KEYS.exact(name)) as number[] | undefined) ?? [];
  }
}

// Written here because a profile is read on every call, and a schema library costs more to load than the call itself.
import { badInput, type PosternError } from './errors';
import { getOwn, isNumeric, isRecord } from './json';
import { asBoolean, asText, type Loose } from './loose';
import { didYouMean } from './suggest';

/** Reads the fields of a settings file. Null and empty text are absent; the wrong type is refused by its full name. */
export class Fields {
  readonly #record: Loose;
  readonly #file: string;
  readonly #prefix: string;
  readonly #hint: string;

  constructor(record: Loose, file: string, prefix = '', hint = 'Mend the file.') {
    this.#hint = hint;
    this.#record = record;
    this.#file = file;
    this.#prefix = prefix;
  }

  get names(): string[] {
    return Object.keys(this.#record);
  }

  /** The value is not repeated, since it may be a secret. */
  fault(name: string, problem: string, hint = this.#hint): PosternError {
    return badInput(`${this.#file}: ${this.#prefix}${name} ${problem}`, hint, 'bad_config');
  }

  text(name: string): string | undefined {
    return this.#read(name, 'text', asText);
  }

  required(name: string): string {
    const text = this.text(name);
    if (text === undefined) throw this.fault(name, 'is missing');
    return text;
  }

  choice<T extends string>(name: string, choices: readonly T[]): T | undefined {
    const text = this.text(name);
    const chosen = choices.find((choice) => choice === text);
    if (text === undefined || chosen) return chosen;
    throw this.fault(name, `cannot be "${text}"`, `${didYouMean(text, choices)}Choose from: ${choices.join(', ')}.`);
  }

  /** A list of texts, or one alone. */
  texts(name: string): string[] {
    const convert = (value: unknown): string[] | undefined => {
      const texts = (Array.isArray(value) ? value : [value]).map(asText);
      return texts.every((text) => text !== undefined) ? texts : undefined;
    };
    return this.#read(name, 'a list of texts', convert) ?? [];
  }

  boolean(name: string): boolean | undefined {
    return this.#read(name, 'true or false', asBoolean);
  }

  number(name: string): number | undefined {
    return this.#read(name, 'a number of 0 or more', (value) => {
      const number = isNumeric(value) || typeof value === 'string' ? Number(String(value)) : Number.NaN;
      return number >= 0 && Number.isFinite(number) ? number : undefined;
    });
  }

  record(name: string): Loose | undefined {
    return this.#read(name, 'an object', (value) => (isRecord(value) ? value : undefined));
  }

  section(name: string): Fields {
    return new Fields(this.record(name) ?? {}, this.#file, `${this.#prefix}${name}.`, this.#hint);
  }

  #read<T>(name: string, kind: string, convert: (value: unknown) => T | undefined): T | undefined {
    const value = getOwn(this.#record, name);
    if (value === undefined || value === null || value === '') return undefined;
    const converted = convert(value);
    if (converted === undefined) throw this.fault(name, `must be ${kind}`);
    return converted;
  }
}

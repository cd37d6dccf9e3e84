import type { PosternError } from '../base/errors';
import type { Context } from './context';
import type { FlagSet, ParsedLine } from './flags';

interface Described {
  /** What follows the command's name, such as `<spec> [operation]`. */
  usage: string;
  /** A paragraph for its help, beyond the summary in the list of commands. */
  about?: string;
  /** Its own flags; the global ones are always accepted. */
  flags?: FlagSet;
  /** Whole command lines, without the program's name. */
  examples?: readonly string[];
  /** Gives its failures, those of its command line too, another code and further JSON fields. */
  reword?(failure: PosternError): PosternError;
}

/** A number is the exit status; nothing means 0. Failures are thrown as `PosternError`. */
// biome-ignore lint/suspicious/noConfusingVoidType: most commands have nothing to return
export type Exit = Promise<number | void>;

export interface PlainCommand extends Described {
  /** The least and the most words that it takes. None, if absent. */
  words?: readonly [least: number, most: number];
  /** What completion offers for its first word. */
  choices?: readonly string[];
  run(line: ParsedLine, context: Context): Exit;
}

/** A command that calls operations, whose flags are known only once the operation is. It answers `--help` itself. */
export interface OpenCommand extends Described {
  /** `argv` is the line without the command's name. `context.flags` holds the flags before its first word. */
  runOpen(argv: string[], context: Context): Exit;
}

export type Command = PlainCommand | OpenCommand;

export const JOBS = ['call', 'find', 'add', 'sign in', 'govern', 'serve', 'ship'] as const;

export interface CommandEntry {
  /** Absent for a command that help does not list. */
  job?: (typeof JOBS)[number];
  summary: string;
  /** Flags that may stand between this command's name and a subcommand's. */
  leadingFlags?: FlagSet;
  load(): Promise<{ command: Command }>;
}

/** By the command's words, such as `audit list`. */
export type CommandTable = Readonly<Record<string, CommandEntry>>;

/** One of several commands that share a module. */
export function from<Name extends string>(
  load: () => Promise<Record<NoInfer<Name>, Command>>,
  name: Name,
): CommandEntry['load'] {
  return async () => ({ command: (await load())[name] });
}

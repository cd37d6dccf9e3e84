import { INQUIRIES } from '../call/operation-command';
import type { CommandTable, PlainCommand } from '../command';
import { nextWord } from '../flags';
import { OWN_FLAGS } from '../own-flags';
import { COMPLETION_COMMANDS } from '../registry/ship';
import { type Program, programTarget } from './program';

const searchCommand = (program: Program): PlainCommand => ({
  usage: '<words>',
  words: [1, Number.POSITIVE_INFINITY],
  flags: INQUIRIES.__search,
  run: async ({ words }, context) =>
    (await import('../call/search-target')).printSearch(context, await programTarget(context, program), words),
});

/** What a program does besides calling its API. */
export function programCommands(program: Program): CommandTable {
  const commands: CommandTable = {
    search: {
      job: 'find',
      summary: 'Find an operation, in plain words',
      load: async () => ({ command: searchCommand(program) }),
    },
    ...COMPLETION_COMMANDS,
    __complete: {
      summary: 'Answer a completion script',
      load: async () => ({ command: (await import('./complete')).programCompletion(program, commands) }),
    },
    help: {
      summary: 'Show help for a resource, an operation or a command',
      load: async () => ({ command: (await import('./help')).helpCommand(program) }),
    },
  };
  return commands;
}

const startsCommand = (commands: CommandTable, words: string): boolean =>
  Object.keys(commands).some((key) => `${key} `.startsWith(`${words} `));

/**
 * The line, if it is one of the program's own commands. The API's names come first, so where it has a `search` or
 * an `auth`, ours gets only what names nothing there. Written as `__search` or `__auth`, it is always ours.
 */
export function ownCommandLine({ api }: Program, commands: CommandTable, argv: string[]): string[] | undefined {
  const { word, before, after } = nextWord(argv, OWN_FLAGS);
  if (word === undefined) return undefined;
  if (word.startsWith('__') && startsCommand(commands, word.slice(2))) return [...before, word.slice(2), ...after];
  if (!startsCommand(commands, word)) return undefined;
  if (!api.group([word])) return api.named([word]).length > 0 ? undefined : argv;
  const [next = '-'] = after;
  if (next.startsWith('-') || api.group([word, next]) || api.named([word, next]).length > 0) return undefined;
  return Object.hasOwn(commands, word) || startsCommand(commands, `${word} ${next}`) ? argv : undefined;
}

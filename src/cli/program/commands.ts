import { ownWord } from '../../ship/manifest';
import { INQUIRIES } from '../call/operation-command';
import type { CommandEntry, CommandTable, OpenCommand, PlainCommand } from '../command';
import { nextWord, scanFlags } from '../flags';
import { OPENING_FLAGS, OWN_FLAGS } from '../own-flags';
import { ACCOUNT_COMMANDS } from '../registry/account';
import { COMPLETION_COMMANDS } from '../registry/ship';
import { type Program, programProfile, programTarget, signInCommand } from './program';

const searchCommand = (program: Program): PlainCommand => ({
  usage: '<words>',
  words: [1, Number.POSITIVE_INFINITY],
  flags: INQUIRIES.__search,
  async run({ words }, context) {
    const { printSearch } = await import('../call/search-target');
    return printSearch(context, await programTarget(context, program), words);
  },
});

/** One of postern's `auth` commands, on the program's own profile. `name` is how the program spells it. */
function authEntry(program: Program, name: string, verb: string): [string, CommandEntry] {
  const { summary, load } = ACCOUNT_COMMANDS[`auth ${verb}`] as CommandEntry;
  const runOpen: OpenCommand['runOpen'] = async (argv, context) => {
    const profile = await programProfile({ ...context, flags: scanFlags(argv, OPENING_FLAGS) }, program);
    const subject = { profile, api: program.api, signInCommand: signInCommand(program) };
    return (await import('../account/built-in')).runAuth([...name.split(' '), ...argv], context, subject);
  };
  const open = async (): Promise<{ command: OpenCommand }> => ({
    command: { usage: '[flags]', flags: (await load()).command.flags, runOpen },
  });
  return [name, { job: name.includes(' ') ? 'sign in' : undefined, summary, load: open }];
}

/** What a program does besides calling its API. */
export function programCommands(program: Program): CommandTable {
  const commands: CommandTable = {
    search: {
      job: 'find',
      summary: 'Find an operation, in plain words',
      load: async () => ({ command: searchCommand(program) }),
    },
    ...Object.fromEntries([
      ...['login', 'logout', 'status', 'test', 'token'].map((verb) => authEntry(program, `auth ${verb}`, verb)),
      // As specli spells them.
      authEntry(program, 'login', 'login'),
      authEntry(program, 'logout', 'logout'),
      authEntry(program, 'whoami', 'status'),
    ]),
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
  if (ownWord(api, word) === word) return argv;
  const [next = '-'] = after;
  const isTheApis = !api.group([word]) || next.startsWith('-') || api.group([word, next]) || api.named([word, next])[0];
  const isOurs = Object.hasOwn(commands, word) || startsCommand(commands, `${word} ${next}`);
  return isOurs && !isTheApis ? argv : undefined;
}

import { getOwn } from '../../base/json';
import { type Completer, completionCommand } from '../completion/answer';
import { FILES } from '../completion/candidates';
import { completeCommand, completeFlags, subcommands } from '../completion/commands';
import { completeOperation } from '../completion/operation';
import { nextWord } from '../flags';
import { splitCommand } from '../main';
import { OWN_FLAGS } from '../own-flags';
import { COMMANDS } from '../registry';
import { specTarget } from './exec';

const complete: Completer = async (context, line) => {
  const { name, rest } = splitCommand(line.words, COMMANDS);
  const typed = { ...line, words: rest };
  const first = nextWord(rest, OWN_FLAGS);
  if (name === 'exec') {
    if (first.word === undefined) return completeFlags(typed, OWN_FLAGS) ?? [FILES];
    // A spec on standard input would wait for the keyboard.
    if (first.word === '-') return [];
    return completeOperation(await specTarget(context, first.word), { ...typed, words: first.after });
  }
  if (name === 'help') return subcommands(COMMANDS, rest.join(' '));
  return completeCommand(COMMANDS, name, (await getOwn(COMMANDS, name)?.load())?.command, typed);
};

export const command = completionCommand(complete);

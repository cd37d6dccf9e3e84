import { getOwn } from '../../base/json';
import type { CommandTable, PlainCommand } from '../command';
import { completionCommand } from '../completion/answer';
import { completeCommand, subcommands } from '../completion/commands';
import { completeOperation } from '../completion/operation';
import { splitCommand } from '../main';
import { ownCommandLine } from './commands';
import { type Program, programTarget } from './program';

export function programCompletion(program: Program, commands: CommandTable): PlainCommand {
  return completionCommand(async (context, typed) => {
    const own = ownCommandLine(program, commands, typed.words);
    if (!own) {
      const others = typed.flag ? [] : subcommands(commands, typed.words.join(' '));
      return [...completeOperation(await programTarget(context, program), typed), ...others];
    }
    const { name, rest } = splitCommand(own, commands);
    return completeCommand(commands, name, (await getOwn(commands, name)?.load())?.command, { ...typed, words: rest });
  });
}

import { runOperationCommand } from '../call/operation-command';
import type { Exit } from '../command';
import type { Context } from '../context';
import { nextWord } from '../flags';
import { OWN_FLAGS } from '../own-flags';
import { specTarget } from './exec';

/** A line whose first word is no command of postern's. */
export async function runService(argv: string[], context: Context): Exit {
  return runOperationCommand(context, argv, async (opened) => {
    if (opened.demoFolder) return { ...(await specTarget(opened, 'demo')), prefix: `${opened.program} --demo` };
    throw (await import('../own-help')).unknownCommand(opened, nextWord(argv, OWN_FLAGS).word ?? '');
  });
}

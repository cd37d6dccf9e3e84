import { confirm, isCancel, password, select, text } from '@clack/prompts';
import { PosternError } from '../base/errors';
import type { Person } from '../base/host';
import { harmless } from '../base/text';

async function answerOf<T>(prompt: Promise<T | symbol>): Promise<T> {
  const answer = await prompt;
  if (isCancel(answer)) throw new PosternError('bad_input', 'Cancelled', { code: 'cancelled' });
  return answer as T;
}

const asking = (question: string): { message: string; output: NodeJS.WriteStream } => ({
  message: harmless(question),
  output: process.stderr,
});

export const terminalPerson: Person = {
  ask: async (question, { secret, initial } = {}) =>
    (await answerOf<string | undefined>(
      secret ? password(asking(question)) : text({ ...asking(question), initialValue: initial }),
    )) ?? '',
  confirm: (question) => answerOf<boolean>(confirm({ ...asking(question), initialValue: false })),
  choose: (question, choices) =>
    answerOf<string>(
      select({ ...asking(question), options: choices.map(({ value, label }) => ({ value, label: harmless(label) })) }),
    ),
};

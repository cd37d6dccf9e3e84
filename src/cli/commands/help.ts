import type { PlainCommand } from '../command';
import { printHelp } from '../own-help';

export const command: PlainCommand = {
  usage: '[command]',
  words: [0, 3],
  examples: ['help exec', 'help flags'],
  run: ({ words }, context) => printHelp(context, words.join(' ')),
};

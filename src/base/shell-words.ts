import { badInput } from './errors';

const PIECE = /(\s+)|'([^']*)'|"((?:[^"\\]|\\.)*)"|\\(.)|([^\s'"\\]+)/sy;

/** Splits a command line as a POSIX shell would, with its quotes and backslashes, and expands nothing. */
export function splitShellWords(line: string, name: string): string[] {
  const words: string[] = [];
  let word: string | undefined;
  for (let at = 0; at < line.length; at = PIECE.lastIndex) {
    PIECE.lastIndex = at;
    const piece = PIECE.exec(line);
    // The line is not repeated, since it may hold a token.
    if (!piece) throw badInput(`${name} has an unclosed quote, or ends in a backslash`, 'Quote it as for a shell.');
    const [, space, single, double, escaped, plain] = piece;
    if (escaped === '\n') continue;
    if (space === undefined) {
      word = (word ?? '') + (single ?? double?.replace(/\\([$`"\\])/g, '$1') ?? escaped ?? plain);
    } else if (word !== undefined) {
      words.push(word);
      word = undefined;
    }
  }
  return word === undefined ? words : [...words, word];
}

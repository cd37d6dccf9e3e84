// A spec's text stays text in a skill: it can open no heading, fence, comment or frontmatter of its own.
import { harmless, oneLine } from '../../base/text';

export const inline = (text: string, width?: number): string =>
  harmless(oneLine(text, width))
    .replace(/`{3,}|~{3,}/g, '`')
    .replace(/<(?=[!/?a-z])/gi, '\\<')
    .replace(/^[#>=-]/, '\\$&');

export const code = (text: string): string => `\`${harmless(oneLine(text)).replaceAll('`', "'")}\``;

/** Whether a command can stand in a block as it is, on one line. */
export const isPlainLine = (line: string): boolean => harmless(line) === line && !line.includes('\n');

export const shellBlock = (lines: string[]): string => ['```sh', ...lines.filter(isPlainLine), '```'].join('\n');

export const bullets = (items: string[]): string => items.map((item) => `- ${item}`).join('\n');

export const blocks = (...parts: (string | false | undefined)[]): string => parts.filter(Boolean).join('\n\n');

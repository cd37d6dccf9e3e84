// Writes docs/reference.md from the command definitions. With --check, fails if the page is out of date.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { definitions } from './definitions.mjs';
import { root } from './project.mjs';

const prose = (text) => text.replace(/`[^`]*`|[<>*]/g, (found) => (found.length > 1 ? found : `\\${found}`));
const cell = (text) => text.replaceAll('|', '\\|').replaceAll('\n', ' ');

function flagTable(flags = {}) {
  const rows = Object.entries(flags).flatMap(([name, { short, value, about, aliases = [], hidden }]) => {
    const spellings = [
      ...(short ? [`-${short}`] : []),
      ...aliases.map((alias) => `--${alias}`),
      `--${name}${value ? ` ${value}` : ''}`,
    ];
    return hidden ? [] : `| ${cell(spellings.map((one) => `\`${one}\``).join(', '))} | ${cell(prose(about))} |`;
  });
  return rows.length > 0 && ['| flag | meaning |', '| --- | --- |', ...rows].join('\n');
}

function commandBlocks({ name, usage, summary, about, flags, examples = [] }) {
  return [
    `### ${name}`,
    `\`postern ${`${name} ${usage}`.trim()}\``,
    prose(`${summary}.${about ? `\n${about}` : ''}`),
    flagTable(flags),
    examples.length > 0 && ['```sh', ...examples.map((example) => `postern ${example}`), '```'].join('\n'),
  ];
}

const { commands, JOBS, CALL_FLAGS, GLOBAL_FLAGS } = await definitions();
const blocks = [
  '# Command reference',
  'Generated from the command definitions by `npm run reference`. `postern <command> --help` says the same.',
  '## Flags of every command',
  flagTable(GLOBAL_FLAGS),
  '## Flags of every call',
  flagTable(CALL_FLAGS),
  ...JOBS.flatMap((job) => [
    `## ${job[0].toUpperCase()}${job.slice(1)}`,
    ...commands.filter((command) => command.job === job).flatMap(commandBlocks),
  ]),
];
const [page, text] = [join(root, 'docs/reference.md'), `${blocks.filter(Boolean).join('\n\n')}\n`];
if (!process.argv.includes('--check')) writeFileSync(page, text);
else if (readFileSync(page, 'utf8') !== text) {
  console.error('docs/reference.md is out of date. Run: npm run reference');
  process.exitCode = 1;
}

// Writes docs/reference.md from the command definitions. With --check, fails if the page is out of date.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { definitions } from './definitions.mjs';
import { root } from './project.mjs';

const prose = (text) => text.replace(/`[^`]*`|[<>*]/g, (found) => (found.length > 1 ? found : `\\${found}`));
const cell = (text) => text.replaceAll('|', '\\|').replaceAll('\n', ' ');

function flagTable(flags) {
  const rows = Object.entries(flags).map(([name, { short, value, about, aliases = [] }]) => {
    const spellings = [
      ...(short ? [`-${short}`] : []),
      ...aliases.map((alias) => `--${alias}`),
      `--${name}${value ? ` ${value}` : ''}`,
    ];
    return `| ${cell(spellings.map((one) => `\`${one}\``).join(', '))} | ${cell(prose(about))} |`;
  });
  return rows.length > 0 && ['| flag | meaning |', '| --- | --- |', ...rows].join('\n');
}

/** Where each flag was first described. Commands share definitions, and the page gives each once. */
const describedUnder = new Map();

function flagBlocks(place, flags = {}) {
  const [own, shared] = [{}, new Map()];
  for (const [name, flag] of Object.entries(flags).filter(([, { hidden }]) => !hidden)) {
    const earlier = describedUnder.get(flag);
    if (earlier) shared.set(earlier, [...(shared.get(earlier) ?? []), `\`--${name}\``]);
    else own[name] = flag;
  }
  for (const flag of Object.values(own)) describedUnder.set(flag, place);
  const pointer = ([earlier, names]) =>
    `As under [${earlier}](#${earlier.toLowerCase().replaceAll(' ', '-')}): ${names.join(', ')}.`;
  return [flagTable(own), ...[...shared].map(pointer)];
}

function commandBlocks({ name, usage, summary, about, flags, examples = [] }) {
  return [
    `### ${name}`,
    `\`postern ${`${name} ${usage}`.trim()}\``,
    prose(`${summary}.${about ? `\n${about}` : ''}`),
    ...flagBlocks(name, flags),
    examples.length > 0 && ['```sh', ...examples.map((example) => `postern ${example}`), '```'].join('\n'),
  ];
}

const { commands, JOBS, CALL_FLAGS, GLOBAL_FLAGS } = await definitions();
const blocks = [
  '# Command reference',
  'Generated from the command definitions by `npm run reference`. `postern <command> --help` says the same.',
  '## Flags of every command',
  ...flagBlocks('Flags of every command', GLOBAL_FLAGS),
  '## Flags of every call',
  ...flagBlocks('Flags of every call', CALL_FLAGS),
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

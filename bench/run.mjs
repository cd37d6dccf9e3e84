// npm run bench -- [SUITE…] [--quick] [--data FOLDER] [--save FILE]
import { readdirSync, statSync, writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { setUp } from '../scripts/project.mjs';
import { Bench, TABLE_HEAD } from './harness.mjs';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { quick: { type: 'boolean' }, data: { type: 'string' }, save: { type: 'string' } },
});
const fromCaller = (path) => path && resolve(process.env.INIT_CWD ?? '.', path);
const known = readdirSync(new URL('suites', import.meta.url)).flatMap((file) => /^(.*)\.mjs$/.exec(file)?.[1] ?? []);
const suites = positionals.filter((word) => known.includes(word));
const others = positionals.filter((word) => !known.includes(word));
const stray = others.find((word) => !statSync(fromCaller(word), { throwIfNoEntry: false })?.isDirectory());
if (stray) {
  console.error(`"${stray}" is neither a folder of data nor a suite. The suites: ${known.join(', ')}`);
  process.exit(2);
}

setUp();
console.log(`Node ${process.version}, ${cpus().length} cores of ${cpus()[0]?.model}`);
const rows = [];
for (const suite of suites.length > 0 ? suites : known) {
  console.log(`\n### ${suite}\n\n${TABLE_HEAD}`);
  const bench = new Bench({ quick: values.quick, data: fromCaller(values.data ?? others[0]) });
  try {
    await (await import(`./suites/${suite}.mjs`)).default(bench);
  } catch (error) {
    console.error(`The suite "${suite}" did not finish: ${error.message}`);
    process.exitCode = 1;
  } finally {
    await bench.close();
  }
  rows.push(...bench.rows.map((row) => ({ suite, ...row })));
}
if (values.save) writeFileSync(fromCaller(values.save), JSON.stringify(rows, null, 2));
if (!values.quick && rows.some(({ isMet }) => !isMet)) process.exitCode = 1;

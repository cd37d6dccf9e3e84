// The manual is run: each block marked `sh test`, top to bottom, in one shell for each page.
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { bin, root, sandbox } from '../support/cli.mjs';

const manual = fs.readdirSync(path.join(root, 'docs'), { recursive: true }).filter((name) => name.endsWith('.md'));
const pages = [...manual.map((name) => `docs/${name}`), ...fs.readdirSync(root).filter((name) => name.endsWith('.md'))];
const textOf = (page) => fs.readFileSync(path.join(root, page), 'utf8');
const scriptOf = (page) => [...textOf(page).matchAll(/^```sh test\n(.*?)^```/gms)].map(([, block]) => block).join('\n');

test.for(pages.filter(scriptOf))('the commands of %s work', async (page) => {
  const box = sandbox();
  const programs = path.join(box.home, 'bin');
  fs.mkdirSync(programs);
  fs.symlinkSync(bin, path.join(programs, 'postern'));
  const env = { PATH: `${programs}:${path.dirname(process.execPath)}:${box.env.PATH}` };
  const { status, stderr } = await box.launch('bash', ['-ec', scriptOf(page)], { env }).done;
  expect(status, stderr).toBe(0);
});

const anchorsOf = (page) =>
  [...textOf(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
const linksOf = (page) =>
  [
    ...textOf(page)
      .replace(/^```.*?^```|`[^`\n]*`/gms, '')
      .matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)]*))?\)/g),
  ].map(([, file, anchor]) => ({ page, anchor, file: file ? path.join(path.dirname(page), file) : page }));

test('every link leads somewhere, and every page is linked', () => {
  const links = pages.flatMap(linksOf);
  const isBroken = ({ file, anchor }) =>
    !fs.existsSync(path.join(root, file)) || (anchor && !anchorsOf(file).includes(anchor));
  expect(links.filter(isBroken)).toEqual([]);
  expect(pages.filter((page) => page !== 'README.md' && !links.some(({ file }) => file === page))).toEqual([]);
});

test("the README's session is what the commands print", async () => {
  const [, session] = /^```console\n(.*?)^```/ms.exec(textOf('README.md'));
  const steps = session.split(/^\$ /m).slice(1);
  const box = sandbox();
  expect(steps.length).toBeGreaterThan(2);
  for (const step of steps) {
    const [line, shown] = step.split(/\n(.*)/s);
    const { status, stdout } = await box.shell(line, { cwd: root });
    // What `import` prints holds the path of the home, so the README leaves it out.
    expect([status, shown && stdout], line).toEqual([0, shown]);
  }
});

import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { expect } from 'vitest';
import { sandbox, specWith } from '../support/cli.mjs';

export const OK = { 200: { description: 'OK' } };
export const operation = (summary, rest) => ({ summary, responses: OK, ...rest });
export const parameter = (name, place, schema = { type: 'string' }, rest = {}) => ({
  name,
  in: place,
  required: place === 'path',
  schema,
  ...rest,
});
export const jsonBody = (schema) => ({ required: true, content: { 'application/json': { schema } } });

/** A sandbox whose vaults are in `apix/`, and whose public registry is a folder that does not exist. */
export function vaultBox(files, env) {
  const box = sandbox(files, env);
  Object.assign(
    box.env,
    { APIX_HOME: path.join(box.dir, 'apix'), APIX_REGISTRY_URL: path.join(box.dir, 'nowhere') },
    env,
  );
  /** Runs a command that must succeed, and gives its output. */
  const ok = async (...argv) => {
    const result = await box.run(argv);
    expect(result, argv.join(' ')).toMatchObject({ status: 0 });
    return result.stdout;
  };
  return {
    ...box,
    ok,
    json: async (...argv) => JSON.parse(await ok(...argv, '--json')),
    has: (name) => fs.existsSync(path.join(box.dir, name)),
    async import(name, paths, url = 'http://api.test', rest = {}) {
      box.write({ [`${name}.json`]: specWith(paths, url, rest) });
      await ok('import', `${name}.json`, '--name', name);
    },
  };
}

/** Every file below a folder with its content, apart from git's own. */
export function snapshot(folder) {
  const names = fs.readdirSync(folder, { recursive: true }).filter((name) => !/(^|\/)\.git(\/|$)/.test(name));
  const contentOf = (file) => (fs.lstatSync(file).isFile() ? fs.readFileSync(file, 'latin1') : 'folder');
  return Object.fromEntries(names.sort().map((name) => [name, contentOf(path.join(folder, name))]));
}

/** The files of an API as apix writes them. A page is `[frontmatter lines, body lines]`. */
export function apixVersion(folder, baseUrl, pages, auth = 'none') {
  const text = ([fields, body]) => ['---', ...fields, '---', '', ...body];
  return {
    [`${folder}/_metadata.md`]: text([
      [`base_url: "${baseUrl}"`, `auth: "${auth}"`, 'tags: []'],
      ['# Title', '', 'About it.'],
    ]),
    ...Object.fromEntries(Object.entries(pages).map(([file, page]) => [`${folder}/${file}`, text(page)])),
  };
}

export const apixPage = (method, url, title, ...body) => [
  [`method: "${method}"`, `url: "${url}"`, 'content_type: "application/json"'],
  [`# ${title}`, '', ...body],
];

/** A git repository in the sandbox that serves partial clones, as hosts do. */
export function gitRemote(box, name) {
  const folder = path.join(box.dir, name);
  const git = (...args) =>
    execFileSync('git', ['-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args], {
      cwd: folder,
      env: box.env,
      encoding: 'utf8',
    });
  fs.mkdirSync(folder, { recursive: true });
  git('init', '--quiet', '--initial-branch=trunk');
  git('config', 'uploadpack.allowFilter', 'true');
  return {
    folder,
    git,
    url: `file://${folder}`,
    commit(files = {}) {
      box.write(Object.fromEntries(Object.entries(files).map(([file, content]) => [`${name}/${file}`, content])));
      git('add', '--all');
      git('commit', '--quiet', '--message=Change');
    },
  };
}

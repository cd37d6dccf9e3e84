// Each executable is some 170 MB, so only three are made.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { githubSpec, needProgram, root, sandbox, serve, writeFiles } from '../support/cli.mjs';
import { shopSpec } from '../support/shop.mjs';

const NO_PATH = { env: { PATH: '' } };

function needBun(context) {
  if (!fs.existsSync(path.join(root, 'node_modules/@oven/bun-linux-x64/bin/bun'))) needProgram(context, 'bun');
}

test("an executable of GitHub's spec makes a real call with an empty PATH", async (context) => {
  needBun(context);
  const { url, requests } = await serve([{ status: 201, json: { number: 12 } }]);
  const box = sandbox({ 'bunfig.toml': 'preload = ["./preload.js"]', 'preload.js': 'console.log("preloaded")' });
  fs.copyFileSync(githubSpec, path.join(box.dir, 'github.json'));
  expect((await box.run(['compile', 'github.json', '--name', 'hub', '--server', url, '--minify'])).stdout).toBe(
    'Wrote ./out/hub\n',
  );
  fs.rmSync(path.join(box.dir, 'github.json'));
  expect(fs.readdirSync(path.join(box.dir, 'out'))).toEqual(['hub']);

  const hub = (...argv) => box.launch(path.join(box.dir, 'out/hub'), argv, NO_PATH).done;
  expect((await hub('login', 'token-77aa01')).status).toBe(0);
  expect(await hub('issues', 'create', 'octo', 'hello', '--title', 'Hi', '--jq', '.number')).toEqual({
    status: 0,
    stdout: '12\n',
    stderr: '',
  });
  expect(requests).toMatchObject([
    { method: 'POST', target: '/repos/octo/hello/issues', headers: { authorization: 'Bearer token-77aa01' } },
  ]);
  expect(requests[0].body.toString()).toBe('{"title":"Hi"}');
  expect((await hub('search', 'create an issue', '--json')).json[0].command).toBe('issues create');
  expect((await hub('--version')).stdout).toBe('hub 1.0.0\n');
});

test('without Bun, the message says how to get it', async () => {
  const box = sandbox({ 's.json': shopSpec('https://shop.invalid') });
  for (const name of ['bin', 'dist'])
    fs.cpSync(path.join(root, name), path.join(box.dir, 'postern', name), { recursive: true });
  const result = await box.launch(process.execPath, ['postern/bin/postern.js', 'compile', 's.json'], NO_PATH).done;
  expect(result).toMatchObject({ status: 2, stderr: expect.stringContaining('npm install -g @oven/bun-') });
});

test('hands its flags to the Bun on PATH, and keeps the earlier executable when that fails', async () => {
  const box = sandbox({ 's.json': shopSpec('https://shop.invalid'), 'x.exe': 'earlier' });
  const runtime = 'node_modules/@oven/bun-windows-x64/bin/bun.exe';
  writeFiles(box.dir, { 'tools/bun': `#!/bin/sh\necho "$@" >&2; exit 1`, [runtime]: '' });
  for (const file of ['tools/bun', runtime]) fs.chmodSync(path.join(box.dir, file), 0o755);
  const compile = (...flags) =>
    box.run(['compile', 's.json', '--outfile', 'x', ...flags], { env: { PATH: path.join(box.dir, 'tools') } });
  const { status, stderr } = await compile('--target', 'bun-windows-x64', '--bytecode', '--no-dotenv', '--no-bunfig');
  expect(status).toBe(1);
  expect(stderr).toContain(
    `--no-compile-autoload-dotenv --bytecode --target=bun-windows-x64 --compile-executable-path=${path.join(box.dir, runtime)}`,
  );
  expect([box.read('x.exe'), fs.readdirSync(box.dir).sort()]).toEqual([
    'earlier',
    ['node_modules', 's.json', 'tools', 'x.exe'],
  ]);
  expect(await compile('--target', 'linux-x86')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('linux-x64'),
  });
});

test('the release script builds postern as an executable that calls, compiles and updates itself without Node', async (context) => {
  needBun(context);
  const box = sandbox({}, { npm_config_offline: 'true' });
  const out = path.join(box.dir, 'release');
  const feed = await serve(({ target }, response) =>
    fs.createReadStream(path.join(out, path.basename(target))).pipe(response),
  );
  const release = await box.launch(process.execPath, [
    path.join(root, 'scripts/release.mjs'),
    '--out',
    out,
    '--update-source',
    `${feed.url}/release.json`,
  ]).done;
  expect(release.status, release.stderr).toBe(0);
  const { assets, version } = JSON.parse(box.read('release/release.json'));
  const sums = assets.map(
    ({ name }) =>
      `${createHash('sha256')
        .update(fs.readFileSync(path.join(out, name)))
        .digest('hex')}  ${name}\n`,
  );
  expect(box.read('release/SHA256SUMS')).toBe(sums.join(''));

  const installed = path.join(box.dir, 'postern');
  fs.linkSync(path.join(out, assets[1].name), installed);
  const postern = (...argv) => box.launch(installed, argv, NO_PATH).done;
  expect((await postern('--demo', 'tasks', 'get', '1', '--jq', '.id')).stdout).toBe('1\n');

  const fixture = `${process.execPath} ${path.join(root, 'test/fixtures/mcp-fixture.mjs')}`;
  expect((await postern('mcp', '--stdio', fixture, 'echo', '--text', 'hi')).json.args).toEqual({ text: 'hi' });

  const api = await serve();
  box.write({ 's.json': shopSpec(api.url) });
  expect((await postern('compile', 's.json', '--no-bytecode')).stderr).toBe('');
  expect((await box.launch(path.join(box.dir, 'out/lamp-shop'), ['lamps', 'get', '7'], NO_PATH).done).status).toBe(0);
  expect(api.requests.map(({ target }) => target)).toEqual(['/lamps/7']);

  const before = fs.statSync(installed).ino;
  expect((await postern('self-update')).stdout).toContain('up to date');
  expect((await postern('self-update', '--force')).stdout).toContain('Updated');
  expect(fs.statSync(installed).ino).not.toBe(before);
  expect((await postern('--version')).stdout).toBe(`postern ${version}\n`);
});

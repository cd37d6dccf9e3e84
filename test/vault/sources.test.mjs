import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { expect, test } from 'vitest';
import { listen, needProgram } from '../support/cli.mjs';
import { apixPage, apixVersion, gitRemote, snapshot, vaultBox } from './support.mjs';

const CORE = 'apix/vaults/core';
const TIDES = `${CORE}/tides/v1/levels/GET.md`;

const listed = (name, ...versions) => [name, { name, description: `All about ${name}`, versions, tags: [] }];
const registry = (...more) => ({
  'registry.json': { apis: Object.fromEntries([listed('tides', 'v1', 'v2'), listed('levels', '1'), ...more]) },
});
const tides = (version, title) =>
  apixVersion(`tides/${version}`, 'http://t.test', { 'levels/GET.md': apixPage('GET', 'http://t.test/levels', title) });

function withRemote(context, env) {
  needProgram(context, 'git');
  const box = vaultBox({}, env);
  const remote = gitRemote(box, 'remote');
  remote.commit({
    ...registry(),
    ...tides('v1', 'Sea level'),
    ...tides('v2', 'Sea height'),
    ...apixVersion('levels/1', '', {}),
  });
  box.env.APIX_REGISTRY_URL = remote.url;
  return { box, remote, state: () => snapshot(path.join(box.dir, 'apix/vaults')) };
}

test('update fetches only the index, and pull only what is asked for', async (context) => {
  const { box } = withRemote(context);
  await box.ok('update');
  expect(fs.readdirSync(path.join(box.dir, CORE)).sort()).toEqual(['.git', '.last-updated', 'registry.json']);
  const objects = execFileSync('git', ['rev-list', '--objects', '--missing=print', 'HEAD'], {
    cwd: path.join(box.dir, CORE),
  });
  expect(objects.toString()).toMatch(/^\?/m);
  expect(await box.json('search', 'tides')).toEqual([
    { id: 'tides', route: 'tides/v2', method: null, path: null, summary: 'All about tides' },
  ]);
  expect((await box.run(['peek', 'tides/v1/levels/GET'])).stderr).toContain('postern pull tides');

  // An API named like a folder of another must not bring that folder along.
  await box.ok('pull', 'levels');
  expect(box.has(`${CORE}/tides`)).toBe(false);
  await box.ok('pull', 'tides/v1');
  expect([box.has(TIDES), box.has(`${CORE}/tides/v2`)]).toEqual([true, false]);
  await box.ok('pull', 'tides');
  expect(await box.ok('search', 'sea')).toBe('tides/v2/levels/GET # Sea height\n');
});

test('pull clones if need be, and a wrong name leaves nothing behind', async (context) => {
  const { box, state } = withRemote(context);
  expect(await box.run(['pull', 'tidse'])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('Did you mean tides'),
  });
  expect(state()).toEqual({});
  await box.ok('pull', 'tides/v1');
  const before = state();
  expect(await box.run(['pull', 'tides/v3'])).toMatchObject({ status: 2, stderr: expect.stringContaining('v1, v2') });
  for (const name of ['../x', 'tides/..', '--upload-pack=x'])
    expect((await box.run(['pull', '--', name])).status).toBe(2);
  expect(state()).toEqual(before);
});

test('an auto-update renews the index alone, and a later update the pages', async (context) => {
  const { box, remote } = withRemote(context);
  await box.ok('pull', 'tides/v1');
  remote.commit({ ...registry(listed('winds', '1')), ...tides('v1', 'Tide gauge') });
  expect(await box.json('search', 'winds')).toEqual([]);

  box.write({ [`${CORE}/.last-updated`]: '1000' });
  for (const env of [{ APIX_AUTO_UPDATE: 'false' }, { APIX_AUTO_UPDATE_TTL_SECONDS: '0' }])
    expect((await box.run(['search', 'winds', '--json'], { env })).json).toEqual([]);
  expect(await box.json('search', 'winds', '--no-auto-update')).toEqual([]);
  box.write({ [`${CORE}/.auto-update.lock`]: { pid: 1, created_at: Math.floor(Date.now() / 1000) } });
  expect(await box.json('search', 'winds')).toEqual([]);

  box.write({ [`${CORE}/.auto-update.lock`]: { pid: 1, created_at: 1000 } });
  expect(await box.json('search', 'winds')).toMatchObject([{ id: 'winds' }]);
  expect(box.read(TIDES)).toContain('Sea level');
  expect(Number(box.read(`${CORE}/.last-updated`))).toBeGreaterThan(1000);
  expect(box.has(`${CORE}/.auto-update.lock`)).toBe(false);

  remote.commit(registry(listed('rains', '1')));
  await box.ok('update');
  expect(box.read(`${CORE}/registry.json`)).toContain('rains');
  expect(await box.ok('search', 'gauge')).toContain('tides/v1/levels/GET');
});

test('a source that is gone warns a search, fails a pull, and changes nothing', async (context) => {
  const { box, remote, state } = withRemote(context);
  await box.ok('pull', 'tides/v1');
  box.write({ [`${CORE}/.last-updated`]: '1000' });
  fs.renameSync(remote.folder, `${remote.folder}-moved`);
  const before = state();
  expect(await box.run(['search', 'sea'])).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('Sea level'),
    stderr: expect.stringContaining('warning:'),
  });
  expect((await box.run(['pull', 'tides/v2'])).status).toBe(5);
  expect(state()).toEqual(before);
});

test('a pull whose files cannot be downloaded moves no other file', async (context) => {
  const { box, remote, state } = withRemote(context);
  await box.ok('pull', 'tides/v1');
  remote.commit(tides('v1', 'Tide gauge'));
  const lost = remote.git('rev-parse', 'HEAD:tides/v2/levels/GET.md').trim();
  fs.rmSync(path.join(remote.folder, '.git/objects', lost.slice(0, 2), lost.slice(2)));
  const before = state();
  expect((await box.run(['pull', 'tides/v2'])).status).toBe(5);
  expect(state()).toEqual(before);
});

test('an interrupted clone leaves nothing, and its token is never shown', async (context) => {
  needProgram(context, 'git');
  const requests = [];
  const port = await listen(http.createServer((request) => requests.push(request)));
  const box = vaultBox();
  const added = await box.ok('source', 'add', 'team', '--remote', `http://s3cret-token@127.0.0.1:${port}/vaults.git`);
  expect(added + (await box.ok('source', 'list'))).not.toContain('s3cret');
  const { child, done } = box.start(['pull', 'tides', '--source', 'team']);
  await expect.poll(() => requests.length, { timeout: 60_000 }).toBe(1);
  child.kill('SIGINT');
  expect((await done).status).toBe(130);
  await expect.poll(() => requests[0].socket.destroyed, { timeout: 60_000 }).toBe(true);
  expect(fs.readdirSync(path.join(box.dir, 'apix/vaults')).filter((name) => !name.endsWith('.lock'))).toEqual([]);
});

test('local edits and foreign folders go only with --force', async (context) => {
  const { box, remote } = withRemote(context);
  box.write({ [`${CORE}/notes.txt`]: 'mine' });
  expect(await box.run(['update'])).toMatchObject({ status: 2, stderr: expect.stringContaining('--force') });
  expect(box.read(`${CORE}/notes.txt`)).toBe('mine');
  await box.ok('pull', 'tides', '--force');

  box.write({ [TIDES]: 'edited' });
  remote.commit(tides('v2', 'Elsewhere'));
  await box.ok('update');
  remote.commit(tides('v1', 'In the way'));
  expect(await box.run(['update'])).toMatchObject({ status: 2, stderr: expect.stringContaining('--force') });
  expect(box.read(TIDES)).toBe('edited');
  await box.ok('update', '--force');
  expect(box.read(TIDES)).toContain('In the way');
});

test('a search contacts no source that was never synced, and says how to', async (context) => {
  const { box } = withRemote(context);
  expect(await box.run(['search', 'tides'])).toMatchObject({
    status: 0,
    stdout: '',
    stderr: expect.stringContaining('postern update'),
  });
  expect(box.has(CORE)).toBe(false);
});

test('a link in a repository leads nowhere', async (context) => {
  const { box, remote } = withRemote(context);
  box.write({ 'private.md': '# Private words' });
  fs.symlinkSync(path.join(box.dir, 'private.md'), path.join(remote.folder, 'tides/v1/levels/POST.md'));
  remote.commit();
  await box.ok('pull', 'tides');
  expect((await box.run(['show', 'tides/v1/levels/POST'])).stdout).not.toContain('Private words');
  fs.cpSync(path.join(remote.folder, 'tides'), path.join(box.dir, 'apix/vaults/.local/copy'), { recursive: true });
  expect((await box.run(['show', 'copy/v1/levels/POST'])).status).toBe(2);
  expect(await box.ok('grep', 'copy', 'Private')).toBe('');
});

test('sources are added, ordered and removed, and the comments of config.toml stay', async (context) => {
  const { box } = withRemote(context);
  await box.ok('init');
  box.write({ 'apix/config.toml': `# Ours\n${box.read('apix/config.toml')}` });
  await box.ok('source', 'add', 'team', '--remote', './remote');
  for (const name of ['core', '.local', 'a/b', '..', ''])
    expect((await box.run(['source', 'add', name, '--remote', 'x'])).status).toBe(2);
  expect((await box.run(['source', 'add', 'evil', '--remote=--upload-pack=x'])).status).toBe(2);
  expect(box.read('apix/config.toml')).toMatch(
    /^# Ours\n[\s\S]*sources = \["\.local", "core", "team"\][\s\S]*\[source\.team\]/,
  );
  expect(await box.json('update', '--all-sources')).toEqual([
    { source: 'core', apis: 2 },
    { source: 'team', apis: 2 },
  ]);
  expect(await box.json('search', 'tides')).toHaveLength(1);

  await box.ok('pull', 'tides/v1');
  await box.ok('pull', 'tides/v1', '--source', 'team');
  for (const argv of [
    ['show', 'tides/v1/levels/GET'],
    ['info', 'tides/v1'],
    ['grep', 'tides', 'sea'],
  ])
    expect(await box.run(argv)).toMatchObject({ status: 2, stderr: expect.stringContaining('team/tides') });
  expect(await box.ok('search', 'sea')).toBe('core/tides/v1/levels/GET # Sea level\n');
  const reordered = await box.run(['ls', 'tides/v1', '--json'], { env: { APIX_SOURCES: 'team, core' } });
  expect(reordered.json.source).toBe('team');

  await box.ok('source', 'remove', 'team');
  expect((await box.json('source', 'list')).map(({ name }) => name)).toEqual(['.local', 'core']);
  expect(box.read('apix/config.toml')).toMatch(/^# Ours\n(?![\s\S]*team)/);
  expect(box.has('apix/vaults/team/registry.json')).toBe(true);
});

test.for([
  ['sources = [".local"', 'line 1'],
  ['auto_update = "perhaps"', 'auto_update must be true or false'],
  ['sources = ["../up"]', 'cannot name a source'],
])('a bad config.toml is refused with its cause: %s', async ([text, cause]) => {
  const box = vaultBox({ 'apix/config.toml': text });
  expect(await box.run(['ls'])).toMatchObject({ status: 2, stderr: expect.stringContaining(cause) });
});

test('the home is POSTERN_HOME, else APIX_HOME, else ~/.apix if it exists, else the state folder', async () => {
  const box = vaultBox();
  const homeWith = async (env) => (await box.run(['init', '--json'], { env })).json.home;
  expect(await homeWith({ POSTERN_HOME: 'own' })).toBe(path.join(box.dir, 'own'));
  expect(await homeWith({})).toBe(path.join(box.dir, 'apix'));
  expect(await homeWith({ APIX_HOME: '' })).toBe(path.join(box.home, '.local/state/postern'));
  fs.mkdirSync(path.join(box.home, '.apix'));
  expect(await homeWith({ APIX_HOME: '' })).toBe(path.join(box.home, '.apix'));
});

test('a source may stand before what is pulled, and what a miss suggests means one page', async (context) => {
  const { box, remote } = withRemote(context);
  expect(await box.ok('source', 'add', 'team', '--remote', 'elsewhere')).toMatch(/^Added/);
  expect(await box.ok('source', 'add', 'team', '--remote', remote.url)).toMatch(/^Changed/);
  expect(await box.json('pull', 'team/tides/v1')).toEqual({ source: 'team', namespace: 'tides', versions: ['v1'] });
  expect(box.has(CORE)).toBe(false);
  await box.ok('pull', 'tides/v1');
  expect((await box.run(['show', 'team/tides/v1/levels'])).stderr).toContain('mean:\n  team/tides/v1/levels/GET\n');
});

test('an update follows a remote that has renamed its branch, and one that is replaced', async (context) => {
  const { box, remote } = withRemote(context);
  await box.ok('pull', 'tides');
  remote.git('branch', '--move', 'main');
  remote.commit(tides('v1', 'Renamed'));
  await box.ok('update');
  expect(box.read(TIDES)).toContain('Renamed');

  const other = gitRemote(box, 'other');
  other.commit({ ...registry(), ...tides('v1', 'Replaced') });
  box.env.APIX_REGISTRY_URL = other.url;
  expect(await box.run(['update'])).toMatchObject({ status: 2, stderr: expect.stringContaining('was replaced') });
  await box.ok('update', '--force');
  expect(box.read(TIDES)).toContain('Replaced');
});

test('pull brings back deleted pages, and keeps edited ones', async (context) => {
  const { box } = withRemote(context);
  await box.ok('pull', 'tides');
  fs.rmSync(path.join(box.dir, CORE, 'tides/v2'), { recursive: true });
  box.write({ [TIDES]: 'edited' });
  expect(await box.ok('pull', 'tides')).toBe('Pulled tides (v1, v2) from core\n');
  expect(box.read(`${CORE}/tides/v2/levels/GET.md`)).toContain('Sea height');
  expect(box.read(TIDES)).toBe('edited');
});

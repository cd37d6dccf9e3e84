import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { createTarGzip } from 'nanotar';
import { expect, onTestFinished, test } from 'vitest';
import { needProgram, root, sandbox, serve, writeFiles } from '../support/cli.mjs';

const manifest = JSON.parse(fs.readFileSync(path.join(root, 'package.json'), 'utf8'));
const buildId = fs.readFileSync(path.join(root, 'dist/build-id'), 'utf8');
const OLD = `postern ${manifest.version}\n`;
const NEW = 'postern 99.0.0\n';
const TARBALL = '/postern-99.0.0.tgz';

const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');

/** The package's files, as this build has them or as a later one would. */
function packageFiles(version = manifest.version) {
  const names = ['bin/postern.js', ...fs.readdirSync(path.join(root, 'dist')).map((name) => `dist/${name}`)];
  const isLater = version !== manifest.version;
  const changed = (text) =>
    text.replaceAll(`"${manifest.version}"`, `"${version}"`).replaceAll(buildId, isLater ? 'later' : buildId);
  return {
    'package.json': JSON.stringify({ name: 'postern', version, files: manifest.files }),
    ...Object.fromEntries(names.map((name) => [name, changed(fs.readFileSync(path.join(root, name), 'utf8'))])),
  };
}

async function tarball(changes) {
  const files = Object.entries({ ...packageFiles('99.0.0'), ...changes });
  return Buffer.from(await createTarGzip(files.map(([name, data]) => ({ name: `package/${name}`, data }))));
}

const good = await tarball();
const feed = (bytes) =>
  fs.readFileSync(path.join(root, 'test/fixtures/formats/release-1.json'), 'utf8').replace('SHA256', sha256(bytes));

/** An installed copy, and a server with these files. */
async function installed(files = {}, extra = {}) {
  const box = sandbox();
  const folder = path.join(box.dir, 'lib/postern');
  writeFiles(folder, { ...packageFiles(), ...extra });
  const server = await serve(({ target }) =>
    files[target] ? { base64: Buffer.from(files[target]).toString('base64') } : { status: 404 },
  );
  const postern = (argv, env) =>
    box.launch(process.execPath, [path.join(folder, 'bin/postern.js'), ...argv], { env }).done;
  const listing = () => fs.readdirSync(path.dirname(folder), { recursive: true }).sort();
  return { ...server, box, folder, postern, listing, version: async () => (await postern(['--version'])).stdout };
}

test('follows a feed, and then finds itself up to date', async () => {
  const copy = await installed({ '/release.json': feed(good), [TARBALL]: good }, { 'dist/long-unused.js': '' });
  fs.writeFileSync(path.join(copy.folder, 'dist/update-source'), `${copy.url}/release.json`);
  expect((await copy.postern(['self-update', '--check', '--json'])).json).toMatchObject({
    offered: '99.0.0',
    newer: true,
    updated: false,
  });
  expect(await copy.version()).toBe(OLD);
  expect((await copy.postern(['self-update'])).stdout).toContain('to 99.0.0');
  expect(await copy.version()).toBe(NEW);
  expect(copy.listing().join()).not.toMatch(/\.tmp|\.old|lock$|long-unused/);
  expect((await copy.postern(['self-update'])).stdout).toContain('up to date');
  expect(copy.requests.filter(({ target }) => target === TARBALL)).toHaveLength(1);
});

const github = {
  tag_name: 'v99.0.0',
  assets: [{ name: 'postern-99.0.0.tgz', browser_download_url: TARBALL, digest: `sha256:${sha256(good)}` }],
};

test.each([
  ['a .sha256 file', { [`${TARBALL}.sha256`]: sha256(good) }, TARBALL, []],
  ['SHA256SUMS', { '/SHA256SUMS': `${sha256('')}  other\n${sha256(good)} *${TARBALL.slice(1)}\n` }, TARBALL, []],
  ['--sha256', {}, TARBALL, ['--sha256', sha256(good).toUpperCase()]],
  ["a release in GitHub's form", { '/latest': JSON.stringify(github) }, '/latest', []],
])('takes the checksum from %s', async (_, files, source, flags) => {
  const copy = await installed({ [TARBALL]: good, ...files });
  expect((await copy.postern(['self-update', copy.url + source, ...flags])).stderr).toBe('');
  expect(await copy.version()).toBe(NEW);
});

const offering = (bytes, listed = bytes) => ({ '/release.json': feed(listed), [TARBALL]: bytes });

test.each([
  ['a wrong checksum', () => offering(good.subarray(0, 999), good), 1, 'checksum'],
  [
    'no checksum',
    () => ({ ...offering(good), '/release.json': feed(good).replace('sha256', 'size') }),
    2,
    'No checksum',
  ],
  ['a missing file', () => ({ '/release.json': feed(good) }), 5, '404'],
  ['a newer feed', () => ({ '/release.json': '{"format_version": 2}' }), 2, 'newer postern'],
  [
    'a local file in a feed',
    () => ({ '/release.json': feed(good).replace('"name"', '"url": "file:///x", "name"') }),
    2,
    'no HTTP address',
  ],
  ['no tarball', () => offering(Buffer.from('<html>')), 2, 'not a package tarball'],
  [
    'another package',
    async () => offering(await tarball({ 'package.json': '{"name": "other"}' })),
    2,
    'not the postern package',
  ],
  [
    'a version that crashes',
    async () => offering(await tarball({ 'dist/main.js': 'throw new Error("Boom")' })),
    1,
    'does not start',
  ],
  ['another version than promised', async () => offering(await tarball(packageFiles('98.0.0'))), 1, 'feed says 99.0.0'],
  [
    'a file that cannot be placed',
    async () => offering(await tarball({ 'dist/new.js': '//', taken: '//' })),
    2,
    'Cannot update',
  ],
])('%s leaves the old version working', async (_, files, status, cause) => {
  const copy = await installed(await files(), { 'taken/folder': '' });
  const before = copy.listing();
  const result = await copy.postern(['self-update', `${copy.url}/release.json`]);
  expect([result.status, result.stderr]).toEqual([status, expect.stringContaining(cause)]);
  expect([await copy.version(), copy.listing()]).toEqual([OLD, before]);
});

test('refuses a package name, no source, and a checkout', async () => {
  const copy = await installed();
  for (const source of [['postern'], ['postern@latest'], ['@scope/postern']])
    expect(await copy.postern(['self-update', ...source])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('package name'),
    });
  expect((await copy.postern(['self-update'])).stderr).toContain('names no source');
  fs.mkdirSync(path.join(copy.folder, '.git'));
  expect((await copy.postern(['self-update', `${copy.url}/release.json`])).stderr).toContain('git pull');
  expect(copy.requests).toEqual([]);
});

test('builds from a git tag', async (context) => {
  needProgram(context, 'git');
  const copy = await installed();
  const repository = path.join(copy.box.dir, 'repository');
  writeFiles(repository, packageFiles('99.0.0'));
  const identity = ['-c', 'user.name=test', '-c', 'user.email=test@example.test'];
  for (const args of [
    ['init', '-q'],
    ['add', '.'],
    ['commit', '-qm', 'Release'],
    ['tag', 'v99'],
  ])
    execFileSync('git', [...identity, ...args], { cwd: repository, env: copy.box.env });
  const offline = { npm_config_offline: 'true', npm_config_update_notifier: 'false' };
  expect((await copy.postern(['self-update', `git+file://${repository}#v98`], offline)).stderr).toContain(
    'Cannot fetch',
  );
  expect((await copy.postern(['self-update', `git+file://${repository}#v99`], offline)).stderr).toBe('');
  expect(await copy.version()).toBe(NEW);
});

test('restarts a running daemon as the new version', async () => {
  const copy = await installed(offering(good));
  const old = copy.box.launch(process.execPath, [path.join(copy.folder, 'bin/postern.js'), 'daemon', 'run']);
  await old.until(/listens/);
  onTestFinished(() => copy.postern(['daemon', 'exit']));
  expect((await copy.postern(['self-update', `${copy.url}/release.json`])).stdout).toContain('Restarted 1 daemon');
  await old.done;
  expect((await copy.postern(['daemon', 'status', '--json'])).json).toMatchObject({ running: true, version: '99.0.0' });
});

test('reads a list of checksums that PowerShell wrote', async () => {
  const sums = Buffer.from(`\ufeff${sha256(good).toUpperCase()} *${TARBALL.slice(1)}\r\n`, 'utf16le');
  const copy = await installed({ [TARBALL]: good, '/SHA256SUMS': sums });
  await copy.postern(['self-update', `${copy.url}${TARBALL}`]);
  expect(await copy.version()).toBe(NEW);
});

import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { bin, needProgram, root, serve } from '../support/cli.mjs';
import { CALL, expireIn, fail, filesHolding, succeed, withProfile } from './support.mjs';

const GET = ['auth', 'token', '--get'];
const entryOf = (box) =>
  path.join(
    box.store,
    fs.readdirSync(box.store).find((name) => name.endsWith('.json')),
  );

test('is private, refuses a newer format, and recovers from damage', async () => {
  const box = withProfile('http://127.0.0.1');
  await succeed(box, ['auth', 'token', '--set', 'first-token']);
  const file = entryOf(box);
  expect([file, box.store].map((place) => fs.statSync(place).mode & 0o777)).toEqual([0o600, 0o700]);
  fs.writeFileSync(file, '{"version":2}');
  await fail(box, ['auth', 'token', '--set', 'second-token'], 2, 'newer postern');
  expect(fs.readFileSync(file, 'utf8')).toBe('{"version":2}');
  fs.writeFileSync(file, '{"vers');
  await fail(box, GET, 3, 'is damaged');
  await succeed(box, ['auth', 'token', '--set', 'second-token', '--expires-in', '0']);
  await fail(box, CALL, 3, 'has expired');
});

test('opens the frozen samples of version 1', async () => {
  const box = withProfile('http://127.0.0.1', {}, { env: { POSTERN_HOME: 'frozen' } });
  fs.cpSync(path.join(root, 'test/fixtures/formats/accounts-1'), path.join(box.dir, 'frozen'), { recursive: true });
  expect((await succeed(box, GET)).stdout).toBe('sample-access-token\n');
  expect((await succeed(box, ['auth', 'status', '--json'])).json).toMatchObject({
    profile: 'shop',
    type: 'oauth2_auth_code',
    scopes: ['read'],
    origins: ['https://api.example.com'],
  });
});

// Loaded into the command, this kills it at one step of writing the new entry.
const killAt = (step) => `
  const fs = require('node:fs');
  const real = fs.${step};
  fs.${step} = (target, ...rest) => {
    const name = typeof target === 'number' ? String(rest[0] ?? 'new-token') : target;
    if (!/new-token|profile-shop/.test(name)) return real(target, ...rest);
    if ('${step}' === 'writeFileSync') real(target, rest[0].slice(0, 90));
    process.kill(process.pid, 'SIGKILL');
  };`;

test.each(['writeFileSync', 'fsyncSync', 'renameSync'])('stays readable after a kill in %s', async (step) => {
  const box = withProfile('http://127.0.0.1');
  await succeed(box, ['auth', 'token', '--set', 'old-token']);
  box.write({ 'kill.cjs': killAt(step) });
  const killed = await box.launch(process.execPath, ['-r', './kill.cjs', bin, 'auth', 'token', '--set', 'new-token'])
    .done;
  expect([killed.status, fs.readdirSync(box.store).length]).toEqual(['SIGKILL', 2]);
  expect((await succeed(box, GET)).stdout).toBe('old-token\n');
  await succeed(box, ['auth', 'logout']);
  expect(fs.readdirSync(box.store)).toEqual([]);
});

test.each(['SIGKILL', 'SIGINT'])('%s during a refresh blocks no one', async (signal) => {
  let interrupt;
  const api = await serve(({ target, body }) => {
    if (target !== '/token') return { json: {} };
    const delayMs = interrupt ? 300 : 0;
    interrupt?.();
    return {
      delayMs,
      json: { access_token: 'fresh', refresh_token: `${new URLSearchParams(`${body}`).get('refresh_token')}+` },
    };
  });
  const auth = {
    type: 'browser_login',
    authorization_url: api.url,
    token_url: `${api.url}/token`,
    client_id_source: 'plain:id',
  };
  const box = withProfile(api.url, { auth });
  const inherited = { credential: 'stale', expires_at: '2020-01-01 00:00:00', metadata: { refresh_token: 'r' } };
  box.write({ '../home/.local/share/specli/credentials/shop.json': inherited });
  await succeed(box, CALL);
  expireIn(box, -1000);
  const running = box.start(CALL);
  interrupt = () => running.child.kill(signal);
  await running.done;
  interrupt = undefined;
  // Ctrl-C waits for the new refresh token; a kill cannot.
  expect(JSON.parse(fs.readFileSync(entryOf(box), 'utf8')).value.oauth.refreshToken).toBe(
    signal === 'SIGINT' ? 'r++' : 'r+',
  );
  await succeed(box, CALL);
});

test('where nothing can be stored, a machine still gets its token', async () => {
  const api = await serve([{ json: { access_token: 'unkept' } }]);
  const auth = { type: 'oauth2_client_credentials', token_url: api.url, client_id_source: 'plain:id' };
  const box = withProfile(api.url, { auth });
  box.write({ '../home/.local/state': 'a file, where a folder should be' });
  expect((await succeed(box, CALL)).stderr).toContain('not kept');
  await fail(box, ['auth', 'token', '--set', 'lost-token'], 2, 'Cannot write');
});

const BUS = `<busconfig><type>session</type><listen>unix:path=SOCKET</listen><policy context="default">
  <allow send_destination="*"/><allow receive_sender="*"/><allow own="*"/></policy></busconfig>`;

/** A profile beside a real GNOME Keyring. The file `arguments` records each run of `secret-tool`. */
async function withKeychain(context, api) {
  const [bus, keyring, tool] = ['dbus-daemon', 'gnome-keyring-daemon', 'secret-tool'].map((name) =>
    needProgram(context, name),
  );
  const box = withProfile(api.url, {}, { env: { POSTERN_KEYCHAIN: '' } });
  const socket = path.join(box.dir, 'bus');
  box.write({
    'bus.conf': BUS.replace('SOCKET', socket),
    'bin/secret-tool': ['#!/bin/sh', 'echo "$@" >> arguments', `exec ${tool} "$@"`],
  });
  fs.chmodSync(path.join(box.dir, 'bin/secret-tool'), 0o755);
  Object.assign(box.env, {
    DBUS_SESSION_BUS_ADDRESS: `unix:path=${socket}`,
    XDG_RUNTIME_DIR: box.dir,
    PATH: `${box.dir}/bin:${box.env.PATH}`,
  });
  await box.launch(bus, ['--config-file=bus.conf', '--nofork', '--print-address']).until(/unix:/);
  const daemon = box.launch(keyring, ['--foreground', '--unlock', '--components=secrets'], { stdin: 'password' });
  const storeOwn = async () =>
    (await box.shell('printf own-item | secret-tool store --label=x service app account me')).status;
  await expect.poll(storeOwn, { timeout: 60_000 }).toBe(0);

  return { box, daemon };
}

test("uses the system's keychain, and never puts a secret in an argument", async (context) => {
  const api = await serve();
  const { box, daemon } = await withKeychain(context, api);
  await succeed(box, ['auth', 'login', '--with-token'], { stdin: 'kept-in-keychain' });
  await succeed(box, CALL);
  expect((await succeed(box, ['auth', 'status'])).stdout).toContain('the system keychain');
  expect(filesHolding(path.dirname(box.dir), 'kept-in-keychain')).toEqual([]);
  expect(box.read('arguments')).toMatch(/^store .*postern/m);
  expect(box.read('arguments')).not.toMatch(/eyJ/);
  await succeed(box, ['auth', 'logout']);
  expect((await box.shell('secret-tool search --all service postern')).stdout).toBe('');

  box.setProfile({ auth: { type: 'bearer', source: 'keyring:app:me' } });
  await succeed(box, CALL);
  expect(api.requests.map(({ headers }) => headers.authorization)).toEqual([
    'Bearer kept-in-keychain',
    'Bearer own-item',
  ]);

  box.setProfile({});
  await succeed(box, ['auth', 'token', '--set', 'out-of-reach']);
  daemon.child.kill('SIGKILL');
  await daemon.done;
  await fail(box, CALL, 3, 'Unlock the keychain');
  await succeed(box, ['auth', 'token', '--set', 'in-a-file']);
  expect((await succeed(box, GET)).stdout).toBe('in-a-file\n');
});

test('a call spares the keychain while its access token lasts, and no file holds the refresh token', async (context) => {
  let count = 0;
  const issue = () => ({ json: { access_token: `access-${++count}`, refresh_token: 'lasting-one', expires_in: 600 } });
  const [idp, api] = [await serve(issue), await serve([{ json: {} }, { json: {} }, { status: 401 }, { json: {} }])];
  const { box } = await withKeychain(context, api);
  box.setProfile({ auth: { type: 'oauth2_client_credentials', token_url: idp.url, client_id_source: 'plain:id' } });
  await succeed(box, ['auth', 'login']);
  const asked = box.read('arguments');
  await succeed(box, CALL);
  expect(box.read('arguments')).toBe(asked);
  await succeed(box, ['auth', 'login'], { env: { XDG_RUNTIME_DIR: '' } });
  await succeed(box, CALL);
  await succeed(box, CALL);
  expect(api.requests.map(({ headers }) => headers.authorization.at(-1))).toEqual(['1', '2', '2', '3']);
  expect(`${idp.requests.at(-1).body}`).toContain('refresh_token=lasting-one');
  expect([filesHolding(path.dirname(box.dir), 'lasting-one'), filesHolding(box.home, 'access-3')]).toEqual([[], []]);
  await succeed(box, ['auth', 'logout']);
  expect(filesHolding(box.dir, 'access-3')).toEqual([]);
});

import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { root, sandbox, writeFiles } from '../support/cli.mjs';
import { daemonBox, eventually, isRunning, linesOf, received, scripted, viaFixture, viaScript } from './support.mjs';

const counter = [...viaFixture(), 'counter'];

test('twenty first calls at once start one daemon and one server', async () => {
  const methods =
    "'tools/list': () => ({ tools: [{ name: 'go' }] }), 'tools/call': ({ arguments: { n } }) => ({ structuredContent: { n, daemon: process.ppid } })";
  const box = daemonBox(scripted(`run({ ${methods} });`));
  const numbers = [...Array(20).keys()];
  const results = await Promise.all(numbers.map((n) => box.run([...viaScript, 'go', '--args', JSON.stringify({ n })])));
  const { pid } = await box.status();
  expect(results.map(({ json }) => json)).toEqual(numbers.map((n) => ({ n, daemon: pid })));
  expect(received(box, 'start')).toHaveLength(1);
});

test('a slow call holds up no other on the same session', async () => {
  const box = daemonBox();
  const line = viaFixture('basic log=calls.log');
  box.start([...line, 'hang']);
  await eventually(() => linesOf(box, 'calls.log')).toEqual(['hang']);
  expect((await box.run([...line, 'counter'])).json.calls).toBe(1);
  expect((await box.status()).sessions).toHaveLength(1);
});

test('there is one server for each command, folder and environment', async () => {
  const box = daemonBox();
  const calls = async (options) => (await box.run(counter, options)).json.calls;
  expect([
    await calls(),
    await calls({ env: { UNRELATED: 'x' } }),
    await calls({ cwd: box.home }),
    await calls({ env: { USER: 'other' } }),
  ]).toEqual([1, 2, 1, 1]);
});

test('when a server dies its calls fail at once, none is resent, and the next starts another', async () => {
  const box = daemonBox();
  const line = viaFixture('basic log=calls.log');
  const hanging = box.start([...line, 'hang']);
  await eventually(() => linesOf(box, 'calls.log')).toEqual(['hang']);
  expect((await box.run([...line, 'crash'])).status).toBe(5);
  expect(await hanging.done).toMatchObject({ status: 5, stderr: expect.stringContaining('out of memory') });
  expect((await box.run([...line, 'counter'])).json.calls).toBe(1);
  expect(linesOf(box, 'calls.log')).toEqual(['hang', 'crash', 'counter']);
});

test('a killed daemon leaves no server, fails its call without a repeat, and is replaced', async () => {
  const box = daemonBox();
  const line = viaFixture('stubborn log=calls.log');
  const hanging = box.start([...line, 'hang']);
  await eventually(() => linesOf(box, 'calls.log')).toEqual(['hang']);
  const { pid, socket, sessions } = await box.status();
  process.kill(pid, 'SIGKILL');
  expect((await hanging.done).status).toBe(5);
  await expect.poll(() => isRunning(sessions[0].pid), { timeout: 15_000 }).toBe(false);
  expect(fs.existsSync(socket)).toBe(true);
  expect((await box.status()).running).toBe(false);
  expect((await box.run([...line, 'counter'])).json.calls).toBe(1);
  expect(linesOf(box, 'calls.log')).toEqual(['hang', 'counter']);
});

test('`daemon exit` ends every daemon, and their servers', async () => {
  const box = daemonBox();
  const foreground = box.start(['daemon', '--socket', 'own.sock', 'run']);
  await foreground.until(/listens/);
  const servers = [
    await box.run(counter),
    await box.run([...viaFixture('stubborn'), 'counter'], { env: { POSTERN_DAEMON_SOCKET: 'own.sock' } }),
  ];
  const daemons = [await box.status(), await box.status('--socket', 'own.sock')];
  expect(await box.run(['daemon', 'run'])).toMatchObject({ status: 2, stderr: expect.stringContaining('already') });

  expect((await box.run(['daemon', 'exit', '--json'])).json.ended).toHaveLength(2);
  expect(servers.filter(({ json }) => isRunning(json.pid))).toEqual([]);
  expect((await foreground.done).status).toBe(0);
  await eventually(() => [...servers.map(({ json }) => json), ...daemons].filter(({ pid }) => isRunning(pid))).toEqual(
    [],
  );
  expect(daemons.filter(({ socket }) => fs.existsSync(socket))).toEqual([]);
  expect((await box.run(['daemon', 'status'])).status).toBe(1);
});

test('only its user can reach the socket, even where the home is too long for one', async () => {
  const box = daemonBox();
  Object.assign(box.env, { POSTERN_HOME: path.join(box.home, 'long'.repeat(30)), TMPDIR: box.dir });
  await box.run(counter);
  const { socket } = await box.status();
  expect(socket.startsWith(box.dir) && socket.length < 104).toBe(true);
  expect([socket, path.dirname(socket)].map((one) => fs.statSync(one).mode & 0o777)).toEqual([0o600, 0o700]);
});

test('a file that is no socket is never removed, and the call goes on without a daemon', async () => {
  const box = sandbox({ 'notes.txt': 'mine' }, { POSTERN_DAEMON: 'on', POSTERN_DAEMON_SOCKET: 'notes.txt' });
  expect((await box.run(['daemon', 'run'])).status).toBe(2);
  expect(await box.run(counter)).toMatchObject({ status: 0, stderr: expect.stringContaining('not a socket') });
  expect(box.read('notes.txt')).toBe('mine');
});

test('a home that cannot be written costs only speed', async () => {
  const box = sandbox({ file: '' }, { POSTERN_DAEMON: 'on' });
  expect((await box.run(counter, { env: { POSTERN_HOME: path.join(box.dir, 'file/home') } })).json.calls).toBe(1);
});

test('it exits when idle', async () => {
  const box = daemonBox({}, { POSTERN_DAEMON_IDLE: '3s' });
  const { pid } = (await box.run(counter)).json;
  await eventually(async () => [(await box.status()).running, isRunning(pid)]).toEqual([false, false]);
});

test('a daemon of another version is replaced, and finishes its calls first', async () => {
  const wait = "() => new Promise((resolve) => setInterval(() => fs.existsSync('go-on') && resolve(text('late')), 20))";
  const box = daemonBox(
    scripted(
      `import fs from 'node:fs'; run({ 'tools/list': () => ({ tools: [{ name: 'go' }] }), 'tools/call': ${wait} });`,
    ),
  );
  const build = fs.readFileSync(path.join(root, 'dist/build-id'), 'utf8');
  for (const name of [
    'bin/postern.js',
    ...fs
      .readdirSync(path.join(root, 'dist'))
      .filter((one) => one.endsWith('.js'))
      .map((one) => `dist/${one}`),
  ]) {
    writeFiles(box.dir, {
      [`older/${name}`]: fs.readFileSync(path.join(root, name), 'utf8').replaceAll(build, 'older'),
    });
  }
  const call = box.launch(process.execPath, ['older/bin/postern.js', ...viaScript, 'go']);
  await eventually(() => received(box, 'tools/call')).toHaveLength(1);
  const older = await box.status();

  expect((await box.run(counter)).status).toBe(0);
  box.write({ 'go-on': '' });
  expect((await call.done).stdout).toBe('late\n');
  await eventually(() => isRunning(older.pid)).toBe(false);
  expect([older.build, (await box.status()).build]).toEqual(['older', build]);
});

const storedList = (box) => {
  const folder = path.join(box.home, '.cache/postern/mcp');
  return path.join(
    folder,
    fs.readdirSync(folder).find((name) => name.endsWith('.json')),
  );
};

test.each([false, true])('a notice refreshes the tools (2026-07-28: %s)', async (isModern) => {
  const call =
    "() => { tools.push({ name: 'newcomer' }); send({ method: 'notifications/tools/list_changed' }); return text('ok'); }";
  const methods = `'tools/list': () => ({ tools }), 'tools/call': ${call}, 'subscriptions/listen': () => {}`;
  const box = daemonBox(scripted(`const tools = [{ name: 'go' }]; run({ ${methods} }, { isModern: ${isModern} });`));
  await box.run([...viaScript, 'go']);
  await eventually(() => box.read(storedList(box))).toContain('newcomer');
  expect(received(box, 'subscriptions/listen')).toHaveLength(isModern ? 1 : 0);
});

const TOOLS_IN_A_FILE = `import fs from 'node:fs';
run({ 'tools/list': () => ({ tools: fs.readFileSync('tools', 'utf8').split(' ').map((name) => ({ name })) }), 'tools/call': () => text('ok') });`;

test('the tools are refreshed in time, and an unchanged list is left alone', async () => {
  const box = daemonBox({ ...scripted(TOOLS_IN_A_FILE), tools: 'go' }, { POSTERN_DAEMON_REFRESH: '100' });
  await box.run([...viaScript, 'go']);
  const { ino, mtimeMs } = fs.statSync(storedList(box));
  const listings = received(box, 'tools/list').length;
  await eventually(() => received(box, 'tools/list').length).toBeGreaterThan(listings + 1);
  expect(fs.statSync(storedList(box))).toMatchObject({ ino, mtimeMs });
  box.write({ tools: 'go newcomer' });
  await eventually(() => box.read(storedList(box))).toContain('newcomer');
});

test('a repeated call lists nothing; a new tool or a damaged list is found by itself', async () => {
  const box = daemonBox({ ...scripted(TOOLS_IN_A_FILE), tools: 'go' });
  for (const _ of [1, 2]) await box.run([...viaScript, 'go']);
  expect(received(box, 'tools/list')).toHaveLength(1);
  box.write({ tools: 'go newcomer' });
  expect((await box.run([...viaScript, 'newcomer'])).stdout).toBe('ok\n');
  fs.writeFileSync(storedList(box), '{"open');
  expect(await box.run([...viaScript, 'go'])).toEqual({ status: 0, stdout: 'ok\n', stderr: '' });
});

test('a daemon that has served nothing says that it ends', async () => {
  const box = daemonBox();
  const { until, child, done } = box.start(['daemon', 'run']);
  await until(/listens/);
  expect((await box.run(['daemon', 'exit', '--json'])).json.ended).toMatchObject([{ pid: child.pid }]);
  expect((await done).status).toBe(0);
});

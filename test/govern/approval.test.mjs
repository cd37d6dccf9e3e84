import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { root } from '../support/cli.mjs';
import { LIBRARY_PATHS, library, operation } from './support.mjs';

const policy = { approvals: 'operator', approveWrites: true };
const add = (title, ...more) => ['lib', 'books', 'add-book', '--title', title, ...more];

async function ask(box, line) {
  const { status, json } = await box.run([...line, '--json']);
  expect([status, json.code]).toEqual([4, 'approval_required']);
  return json.approvalId;
}

test('a caller cannot approve itself; a grant is for those arguments, once', async () => {
  const box = await library({ policy });
  const id = await ask(box, add('Emma', '--copies', '2', '--approval'));
  expect((await box.run(['approval', 'list', '--json'])).json).toMatchObject([
    {
      id,
      toolId: 'library:addBook',
      request: { method: 'POST', url: `${box.api.url}/books`, body: '{"title":"Emma","copies":2}' },
    },
  ]);
  expect(await ask(box, add('Emma', '--copies', '2'))).toBe(id);
  expect(await box.outcome(['approval', 'grant', id])).toBe('ok');

  expect(await ask(box, add('Emma', '--copies', '3'))).not.toBe(id);
  expect(await ask(box, add('Emma', '--copies', '2', '-H', 'Force: yes'))).not.toBe(id);
  expect(await box.outcome(['lib', 'books', 'add-book', '--args', '{"body":{"copies":2,"title":"Emma"}}'])).toBe('ok');
  expect(await ask(box, add('Emma', '--copies', '2'))).not.toBe(id);
  expect(await box.outcome(['approval', 'grant', id])).toBe('unknown_approval');

  expect(await box.outcome(['lib', 'books', 'list-books'])).toBe('ok');
  expect(box.sent()).toEqual(['POST /books', 'GET /books']);
  expect((await box.log()).find(({ decision }) => decision === 'allowed')).toMatchObject({ approvalId: id });
});

test('of racing callers, one gets the grant', async () => {
  const box = await library({ policy });
  await box.run(['approval', 'grant', await ask(box, add('Emma'))]);
  const outcomes = await Promise.all(Array.from({ length: 6 }, () => box.outcome(add('Emma'))));
  expect(outcomes.filter((outcome) => outcome === 'ok')).toHaveLength(1);
  expect(box.sent()).toHaveLength(1);
});

test('a grant expires, can be withdrawn, and is for one profile', async () => {
  const box = await library({ policy, agents: { profiles: { other: {} } } });
  const { json: grant } = await box.run(['approval', 'grant', await ask(box, add('Emma')), '--ttl', '50ms']);
  await expect.poll(() => Date.now()).toBeGreaterThan(Date.parse(grant.expiresAt) + 500);
  const id = await ask(box, add('Emma'));
  await box.run(['approval', 'grant', id]);
  await ask(box, add('Emma', '--agent-profile', 'other'));
  await box.run(['approval', 'deny', id, '--note', 'we have one']);
  expect((await box.run(add('Emma'))).stderr).toContain('turned down the request');
  expect(box.sent()).toEqual([]);
});

test('a grant does not lift a deny that came after it', async () => {
  const box = await library({ policy });
  await box.run(['approval', 'grant', await ask(box, add('Emma'))]);
  box.write({ '.cli.local.json': { policy: { deny: ['library:add*'] } } });
  expect(await box.outcome(add('Emma'))).toBe('policy_deny');
});

test('an upload is tied to its content, and no credential is stored', async () => {
  const schema = { type: 'object', properties: { scan: { type: 'string', format: 'binary' } } };
  const upload = operation('upload', { requestBody: { content: { 'multipart/form-data': { schema } } } });
  const box = await library({ policy }, { paths: { '/scans': { post: upload } }, files: { 'a.txt': 'first' } });
  const line = ['--state-dir', 'state', 'lib', 'upload', '--scan', '@a.txt', '-H', 'Authorization: Bearer mine-4471'];
  const id = await ask(box, line);
  expect((await box.shell('grep -r mine-4471 state')).status).toBe(1);
  await box.run(['--state-dir', 'state', 'approval', 'grant', id]);
  box.write({ 'a.txt': 'other' });
  await ask(box, line);
  box.write({ 'a.txt': 'first' });
  expect(await box.outcome(line)).toBe('ok');
});

test('a redirect cannot carry an approval to another tool', async () => {
  const paths = { ...LIBRARY_PATHS, '/wipe': { post: operation('wipe') } };
  const replies = [{ status: 307, headers: { location: '/wipe' } }];
  const box = await library({ policy: { approveWrites: true } }, { paths, replies });
  expect(await box.outcome(add('Emma', '--approval'))).toBe('approval_required');
  expect(box.sent()).toEqual(['POST /books']);
});

test('a stored request of the first format is read, and one of a newer format is refused', async () => {
  const sample = fs.readFileSync(path.join(root, 'test/fixtures/formats/approval-1.json'), 'utf8');
  const box = await library({ policy }, { env: { OPEN_CLI_STATE_DIR: 'state', OPEN_CLI_INSTANCE_ID: 'one' } });
  await ask(box, add('Emma'));
  const folder = path.join(box.dir, 'state/instances/one/approvals');
  const [file] = fs.readdirSync(folder);
  fs.writeFileSync(path.join(folder, file), sample);
  expect((await box.run(['approval', 'list'])).json).toMatchObject([{ id: '3f9c01b27a', status: 'pending' }]);
  const entry = JSON.parse(sample);
  fs.writeFileSync(path.join(folder, file), JSON.stringify({ ...entry, value: { ...entry.value, version: 2 } }));
  expect(await box.outcome(add('Emma'))).toBe('newer_format');
});

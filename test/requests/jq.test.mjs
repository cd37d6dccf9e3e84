import { expect, test } from 'vitest';
import { sandbox, serve } from '../support/cli.mjs';

const SPEC = { openapi: '3.1.0', info: { title: 'Things', version: '1' }, paths: { '/things': { get: {} } } };

async function setUp(json, env) {
  const { url } = await serve([{ json }]);
  const box = sandbox({ 'api.json': SPEC }, env);
  return { box, url, filter: (jq) => box.run(['exec', 'api.json', 'GET', '/things', '--server', url, '--jq', jq]) };
}

test('megabytes go in and come out', async () => {
  const things = Array.from({ length: 100_000 }, (_, id) => ({ id, title: 'A thing with a name' }));
  const { status, stdout } = await (await setUp(things)).filter('.');
  expect([status, stdout === `${JSON.stringify(things)}\n`]).toEqual([0, true]);
});

test.for([
  ['.[].n', 'Cannot index number'],
  ['def again: 1 + again; again', '256 MB of memory'],
])('%s fails as a whole, and prints no part of a result', async ([jq, reason]) => {
  expect(await (await setUp([{ n: 1 }, 2])).filter(jq)).toEqual({
    status: 2,
    stdout: '',
    stderr: expect.stringMatching(new RegExp(`^error: The jq filter failed: .*${reason}`)),
  });
});

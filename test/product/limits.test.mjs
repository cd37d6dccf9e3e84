// Each limit at its default, against input that never ends. A small heap and the test's time-out are the caps.
// The limits on a spec's size and shape are tested with the specs.
import { once } from 'node:events';
import http from 'node:http';
import { Readable } from 'node:stream';
import { expect, test } from 'vitest';
import { sandbox, serve, specWith } from '../support/cli.mjs';
import { notesProject } from './support.mjs';

const CAPPED = { NODE_OPTIONS: '--max-old-space-size=128', NOTES_TOKEN: 'token' };
const MEGABYTE = Buffer.alloc(2 ** 20, ' ');

function* endless() {
  for (;;) yield MEGABYTE;
}

const naming = (limit) => expect.stringContaining(`POSTERN_MAX_${limit}`);
const read = ['notes', 'getNote', '1'];

test('files of a spec', async () => {
  const chain = Array.from({ length: 10_001 }, (_, at) => [`/${at}`, { $ref: `${at}.json` }]);
  const files = chain.map(([, { $ref }]) => [$ref, '{"get": {}}']);
  const box = sandbox({ 'api.json': specWith(Object.fromEntries(chain)), ...Object.fromEntries(files) }, CAPPED);
  expect(await box.run(['exec', 'api.json', '--help'])).toMatchObject({ status: 2, stderr: naming('SPEC_FILES') });
});

test.for([[['--jq', '.']], [['--json']]])('a reply that is held whole for %j', async ([flags]) => {
  const { url } = await serve((_, response) =>
    Readable.from(endless()).pipe(response.writeHead(200, { 'content-type': 'application/json' })),
  );
  const { status, stdout, stderr } = await sandbox(notesProject(url), CAPPED).run([...read, ...flags]);
  expect({ status, text: stdout + stderr }).toEqual({ status: 2, text: naming('REPLY_BYTES') });
});

test('redirects', async () => {
  const { url, requests } = await serve([{ status: 302, headers: { location: '/notes/1' } }]);
  expect(await sandbox(notesProject(url), CAPPED).run(read)).toMatchObject({ status: 5, stderr: naming('REDIRECTS') });
  expect(requests).toHaveLength(11);
});

test('pages', async () => {
  const { url, requests } = await serve(() => ({
    json: [requests.length],
    headers: { link: `</notes/1?page=${requests.length + 1}>; rel="next"` },
  }));
  const { json, stderr } = await sandbox(notesProject(url), CAPPED).run([...read, '--paginate']);
  expect({ pages: json.length, stderr }).toEqual({ pages: 1000, stderr: expect.stringContaining('--max-pages') });
});

test('steps of a workflow', async () => {
  const { url, requests } = await serve((_, response) => response.end());
  const project = notesProject(url);
  project['flows.json'].workflows[0].steps[0].onSuccess = [{ name: 'again', type: 'goto', stepId: 'only' }];
  const result = await sandbox(project, CAPPED).run(['workflow', 'run', 'getNote']);
  expect(result).toMatchObject({ status: 2, stderr: naming('WORKFLOW_STEPS') });
  expect(requests).toHaveLength(10_000);
});

test('a message from an MCP server', async () => {
  const server = 'const more = () => process.stdout.write(" ".repeat(2 ** 20), more); more();';
  const result = await sandbox({ 'server.js': server }, CAPPED).run(['mcp', '--stdio', 'node server.js', 'list']);
  expect(result).toMatchObject({ status: 2, stderr: naming('MCP_MESSAGE_BYTES') });
});

test('a message to the MCP server', async () => {
  const { child, until } = sandbox({}, CAPPED).start(['--demo', 'serve', '--mcp'], { stdin: null });
  for (let sent = 0; sent < 200; sent++) child.stdin.write(MEGABYTE);
  child.stdin.write('\n');
  expect(await until(/POSTERN_MAX_MCP_MESSAGE_BYTES/)).toBeTruthy();
});

test('a request to the HTTP API', async () => {
  const server = sandbox({}, CAPPED).start(['--demo', 'serve', '--addr', '127.0.0.1:0']);
  const [, url] = await server.until(/Listening on (\S+)\n/);
  const request = http.request(`${url}/v1/tools/execute`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
  });
  Readable.from(endless()).pipe(request);
  const [response] = await once(request, 'response');
  request.on('error', () => {});
  expect({ status: response.statusCode, text: (await response.toArray()).join('') }).toEqual({
    status: 413,
    text: naming('REQUEST_BYTES'),
  });
  request.destroy();
});

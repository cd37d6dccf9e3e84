import fs from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { root, sandbox, serve, specWith } from '../support/cli.mjs';
import { aiTools, library, librarySandbox } from '../support/library.mjs';
import { BEARER, shopProject, shopSpec } from '../support/shop.mjs';

const { PosternError } = library;
const TOKEN = 'token-5d41402abc';
const EVERYTHING = path.join(root, 'node_modules/@modelcontextprotocol/server-everything/dist/index.js');

async function open(files, options) {
  const box = librarySandbox(files);
  const client = await library.open({ cwd: box.dir, ...options });
  onTestFinished(() => client.close());
  return { box, client };
}

test('the declarations and the entry name the same exports', () => {
  const declared = ['index', 'specli'].flatMap((name) =>
    [
      ...fs.readFileSync(path.join(root, `types/${name}.d.ts`), 'utf8').matchAll(/^export (?:function|class) (\w+)/gm),
    ].map(([, word]) => word),
  );
  expect(Object.keys(library).sort()).toEqual(declared.sort());
});

test('searches, describes, previews and calls a spec', async () => {
  const { url, requests } = await serve([
    { status: 201, text: '{"id":9007199254740993}', headers: { 'content-type': 'application/json' } },
  ]);
  const { client } = await open(
    { 's.json': shopSpec(url, BEARER) },
    { spec: 's.json', bearerToken: TOKEN, headers: { 'X-A': '1', 'X-B': '1' } },
  );
  const hit = { id: 'lamp-shop:createLamp', summary: 'Add a lamp to the stock', method: 'POST', path: '/lamps' };
  expect(await client.search('add a lamp', { limit: 1 })).toEqual([hit]);
  expect(await client.describe('createLamp')).toMatchObject({
    ...hit,
    readOnly: false,
    inputSchema: { required: ['body'], $defs: { Lamp: { required: ['name'] } } },
    text: expect.stringContaining('wattCount'),
  });
  const args = { body: { name: 'Desk', wattCount: 9007199254740993n } };
  expect(await client.preview(hit.id, args)).toMatchObject({
    url: `${url}/lamps`,
    headers: { authorization: 'Bearer ***' },
  });
  expect(requests).toEqual([]);
  expect(await client.call(hit.id, args, { headers: { 'x-b': '2' } })).toMatchObject({
    ok: true,
    status: 201,
    text: '{"id":9007199254740993}',
  });
  expect(requests[0].body.toString()).toBe('{"name":"Desk","wattCount":9007199254740993}');
  expect(requests[0].headers).toMatchObject({ authorization: `Bearer ${TOKEN}`, 'x-a': '1', 'x-b': '2' });
});

test('an HTTP error is a result, and anything else is a PosternError', async () => {
  const { url, requests } = await serve([{ status: 404, json: { error: 'gone' } }]);
  const { client } = await open({}, { spec: shopSpec(url) });
  expect(await client.call('getLamp', { lampId: 7 })).toMatchObject({
    ok: false,
    status: 404,
    body: { error: 'gone' },
  });
  await expect(client.call('listLamps', { page_size: 99 })).rejects.toThrow(PosternError);
  await expect(client.call('listLamp')).rejects.toMatchObject({
    kind: 'bad_input',
    code: 'unknown_tool',
    hint: expect.stringContaining('listLamps'),
  });
  await expect(client.runWorkflow('any')).rejects.toMatchObject({ code: 'unknown_workflow' });
  await expect(open({}, { spec: 'absent.json' })).rejects.toMatchObject({ code: 'file_error' });
  await expect(open({})).rejects.toMatchObject({ code: 'no_config' });
  expect(requests).toHaveLength(1);
});

test('sends a File as a part, and gives binary replies as bytes', async () => {
  const { url, requests } = await serve([{ base64: 'AP8=', headers: { 'content-type': 'image/png' } }]);
  const schema = { type: 'object', properties: { photo: { type: 'string', format: 'binary' } } };
  const spec = specWith(
    { '/photos': { post: { operationId: 'upload', requestBody: { content: { 'multipart/form-data': { schema } } } } } },
    url,
  );
  const { body } = await (await open({}, { spec })).client.call('upload', {
    body: { photo: new File(['pixels'], 'lamp.png') },
  });
  expect([...body]).toEqual([0, 255]);
  expect(requests[0].body.toString()).toMatch(/filename="lamp.png"[\s\S]*pixels/);
});

test('a signal ends a call in flight, and its connection', async () => {
  const controller = new AbortController();
  let isClosed = false;
  const { url } = await serve((_, response) => {
    response.on('close', () => (isClosed = true));
    controller.abort(new Error('Enough'));
  });
  const { client } = await open({}, { spec: shopSpec(url) });
  await expect(client.call('listLamps', {}, { signal: controller.signal })).rejects.toThrow('Enough');
  await expect.poll(() => isClosed, { timeout: 30_000 }).toBe(true);
  await expect(open({}, { spec: url, signal: AbortSignal.abort() })).rejects.toMatchObject({ name: 'AbortError' });
});

test('takes a URL object for a spec, and arguments as JSON.stringify reads them', async () => {
  const { url, requests } = await serve(({ method }) => ({
    json: method === 'GET' ? specWith({ '/notes': { post: { operationId: 'add', requestBody } } }, url) : {},
  }));
  const requestBody = { content: { 'application/json': { schema: { type: 'object' } } } };
  const { client } = await open({}, { spec: new URL(url) });
  const shared = [1n];
  class Note {
    link = new URL('https://a.invalid/b');
    at = new Date(0);
    twice = [shared, shared];
    none = undefined;
  }
  await client.call('add', { body: new Note() });
  expect(String(requests.at(-1).body)).toBe(
    '{"link":"https://a.invalid/b","at":"1970-01-01T00:00:00.000Z","twice":[[1],[1]]}',
  );
  shared.push(shared);
  for (const body of [{ shared }, { tags: new Set(['a']) }])
    await expect(client.call('add', { body })).rejects.toMatchObject({ code: 'invalid_arguments' });
  await expect(open({}, { spec: {} })).rejects.toThrow(/^The document is not an OpenAPI spec/);
});

test('an injected fetch makes every request', async () => {
  const seen = [];
  const fetch = async (url) =>
    seen.push(url) && Response.json(url.endsWith('.json') ? shopSpec('https://shop.invalid') : [1]);
  const { client } = await open({}, { spec: 'https://specs.invalid/shop.json', fetch });
  expect((await client.call('listLamps')).body).toEqual([1]);
  expect(seen).toEqual(['https://specs.invalid/shop.json', 'https://shop.invalid/lamps']);
});

test('calls an MCP server, which closing another client leaves running', async () => {
  const mcp = { command: process.execPath, args: [EVERYTHING] };
  const { client, box } = await open({}, { mcp });
  const other = await library.open({ mcp, cwd: box.dir });
  const slow = client.call('trigger-long-running-operation', { duration: 0.5, steps: 1 });
  await other.close();
  expect((await slow).ok).toBe(true);
  expect((await client.search('sum of two numbers'))[0]).toEqual({ id: 'mcp:get-sum', summary: expect.any(String) });
  expect(await client.call('get-sum', { a: 2, b: 3 })).toMatchObject({ ok: true, body: expect.stringContaining('5') });
});

const POLICY = { policy: { deny: ['store:deleteLamp'], approvalRequired: ['store:createLamp'] } };

test("a project's policy and log hold for the client, for a spec beside it, and for specli()", async () => {
  const { url, requests } = await serve();
  const { client, box } = await open(shopProject(url, POLICY));
  expect((await client.search('throw a lamp away')).map(({ id }) => id)).not.toContain('store:deleteLamp');
  await expect(client.call('store:deleteLamp', { lampId: 7 })).rejects.toMatchObject({ kind: 'refused' });
  const beside = await library.open({ spec: 'shop.json', cwd: box.dir });
  await expect(beside.call('deleteLamp', { lampId: 7 })).rejects.toMatchObject({ kind: 'refused' });
  const program = `require(${JSON.stringify(root)}).specli({spec: 'shop.json'}).then((api) => api.exec('lamps', 'delete', ['7'])).then((r) => console.log(r.type))`;
  expect((await box.launch(process.execPath, ['-e', program]).done).stdout).toBe('error\n');

  const create = ['store:createLamp', { body: { name: 'Desk' } }];
  await expect(client.call(...create)).rejects.toMatchObject({ code: 'approval_required' });
  expect((await client.call(...create, { approval: true })).ok).toBe(true);
  expect(requests).toHaveLength(1);
  expect((await box.run(['audit', 'list', '--json'])).json.map(({ toolId }) => toolId.slice(6))).toEqual([
    ...Array(3).fill('deleteLamp'),
    'createLamp',
    'createLamp',
  ]);
});

test('runs a workflow', async () => {
  const { url, requests } = await serve([{ json: [{ id: 'a1' }] }, { json: { name: 'Desk' } }]);
  const steps = [
    {
      stepId: 'list',
      operationId: 'listLamps',
      parameters: [{ name: 'colour', in: 'query', value: '$inputs.colour' }],
      outputs: { id: '$response.body#/0/id' },
    },
    {
      stepId: 'get',
      operationId: 'getLamp',
      parameters: [{ name: 'lampId', in: 'path', value: '$steps.list.outputs.id' }],
      outputs: { name: '$response.body#/name' },
    },
  ];
  const flows = {
    arazzo: '1.0.1',
    info: { title: 'Flows', version: '1' },
    sourceDescriptions: [{ name: 'shop', url: './shop.json', type: 'openapi' }],
    workflows: [{ workflowId: 'first', steps, outputs: { name: '$steps.get.outputs.name' } }],
  };
  const services = { store: { source: 'shopSource', workflows: ['./flows.json'] } };
  const { client } = await open({ ...shopProject(url, { services }), 'flows.json': flows });
  expect(await client.runWorkflow('first', { colour: 'red' })).toEqual({
    workflowId: 'first',
    steps: ['list', 'get'],
    outputs: { name: 'Desk' },
  });
  expect(requests.map(({ target }) => target)).toEqual(['/lamps?colour=red', '/lamps/a1']);
  expect((await client.search('first'))[0].id).toBe('workflow:first');
});

test('a project that names a remote runtime has its calls made there', async () => {
  const { url, requests } = await serve([{ json: [7] }]);
  const runtime = sandbox(shopProject(url, POLICY));
  const [address] = await runtime.start(['serve', '--addr', '127.0.0.1:0']).until(/http:\/\/127\.0\.0\.1:\d+/);
  const { client } = await open({
    '.cli.json': { cli: '1.0.0', mode: { default: 'discover' }, runtime: { mode: 'remote', remote: { url: address } } },
  });
  const [{ id }] = await client.search('list the lamps');
  expect((await client.call(id)).body).toEqual([7]);
  await aiTools().governedTools(client).call.execute({ id });
  await expect(client.call('store:deleteLamp', { lampId: '7' })).rejects.toMatchObject({ kind: 'refused' });
  expect([requests.length, (await runtime.run(['audit', 'list', '--json'])).json.length]).toEqual([2, 3]);
});

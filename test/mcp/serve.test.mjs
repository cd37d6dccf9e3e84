import http from 'node:http';
import { Client, StreamableHTTPClientTransport } from '@modelcontextprotocol/client';
import { StdioClientTransport } from '@modelcontextprotocol/client/stdio';
import { countTokens } from 'gpt-tokenizer';
import { describe, expect, onTestFinished, test } from 'vitest';
import { bin, githubSpec, needProgram, sandbox, serve, specWith } from '../support/cli.mjs';
import { eventually, fixture, isRunning, linesOf, project, scripted } from './support.mjs';

const ERAS = { 'a handshake': 'legacy', '2026-07-28': { pin: '2026-07-28' } };

async function connected(transport, mode) {
  const client = new Client({ name: 'test', version: '1' }, { versionNegotiation: { mode } });
  await client.connect(transport, { timeout: 150_000 });
  onTestFinished(() => client.close());
  /** The first block is `text`, and any further ones are `notes`. */
  async function use(name, input) {
    const { content, isError } = await client.callTool({ name, arguments: input }, { timeout: 150_000 });
    return { isError, text: content[0].text, notes: content.slice(1).map((block) => block.text ?? block.type) };
  }
  const tools = async () => (await client.listTools(undefined, { timeout: 150_000 })).tools;
  return { use, tools, call: (id, args, jq) => use('call', { id, args, jq }) };
}

const overStdio = (box, words = [], mode = 'legacy') =>
  connected(
    new StdioClientTransport({
      command: process.execPath,
      args: [bin, 'serve', '--mcp', ...words],
      cwd: box.dir,
      env: box.env,
      stderr: 'ignore',
    }),
    mode,
  );

async function listening(box, words = []) {
  const [origin] = await box
    .start(['serve', '--mcp', ...words, '--addr', '127.0.0.1:0'])
    .until(/http:\/\/127\.0\.0\.1:\d+(?=\D)/);
  return `${origin}/mcp`;
}

const overHttp = async (box, words, mode = 'legacy') =>
  connected(new StreamableHTTPClientTransport(new URL(await listening(box, words))), mode);

const json = (schema) => ({ content: { 'application/json': { schema } } });
const id = { name: 'id', in: 'path', required: true, schema: { type: 'integer' } };
const SHOP = {
  '/items': {
    get: { operationId: 'listItems', summary: 'List items', responses: { 200: json({ type: 'array' }) } },
    post: {
      operationId: 'createItem',
      summary: 'Create an item',
      requestBody: {
        required: true,
        ...json({ type: 'object', properties: { name: { type: 'string' } }, required: ['name'] }),
      },
    },
  },
  '/items/{id}': {
    get: { operationId: 'getItem', summary: 'Get an item', parameters: [id] },
    delete: { operationId: 'deleteItem', summary: 'Delete an item', parameters: [id] },
  },
};
const FLOWS = {
  arazzo: '1.0.1',
  info: { title: 'Flows', version: '1' },
  workflows: [
    {
      workflowId: 'lookUp',
      summary: 'Inspect the stock',
      inputs: { type: 'object', properties: { id: { type: 'integer' } }, required: ['id'] },
      steps: [
        {
          stepId: 'get',
          operationId: 'getItem',
          parameters: [{ name: 'id', in: 'path', value: '$inputs.id' }],
          outputs: { ok: '$response.body#/ok' },
        },
      ],
      outputs: { ok: '$steps.get.outputs.ok' },
    },
  ],
};

const configWith = (policy) =>
  project(
    { fx: { type: 'stdio', command: 'node', args: [fixture, 'log=calls.log'] } },
    {
      sources: { shop: { type: 'openapi', uri: 'shop.json' } },
      services: { shop: { source: 'shop', workflows: ['flows.json'] } },
      secrets: { key: { type: 'literal', value: 'planted-secret' } },
      policy,
    },
  );

async function shop(replies) {
  const api = await serve(replies);
  const security = {
    security: [{ key: [] }],
    components: { securitySchemes: { key: { type: 'apiKey', in: 'header', name: 'X-Key' } } },
  };
  const policy = { deny: ['shop:deleteItem'], approvalRequired: ['shop:createItem'] };
  return {
    ...api,
    box: sandbox({
      'shop.json': specWith(SHOP, api.url, security),
      'flows.json': FLOWS,
      '.cli.json': configWith(policy),
    }),
  };
}

describe.each([
  ['stdio', overStdio],
  ['HTTP', overHttp],
])('the official client over %s', (_, open) => {
  test.each(Object.keys(ERAS))(
    'finds, reads and calls an operation, an MCP tool and a workflow, with %s',
    async (era) => {
      const { box, requests } = await shop();
      const { use, call, tools } = await open(box, [], ERAS[era]);
      expect((await tools()).map(({ name }) => name)).toEqual(['search', 'describe', 'call']);
      expect((await use('search', { query: 'get item', limit: 1 })).text).toBe(
        'shop:getItem  GET /items/{id}  Get an item',
      );
      const example = JSON.parse((await use('describe', { id: 'shop:getItem' })).text.split('Example call: ')[1]);
      expect(await use('call', example)).toEqual({ isError: false, text: '{"ok":true}', notes: [] });
      expect(requests).toMatchObject([{ headers: { 'x-key': 'planted-secret' } }]);
      expect((await call('fx:echo', { text: 'hi' }, '.args.text')).text).toBe('hi');
      expect((await call('fx:mixed')).notes).toEqual(expect.arrayContaining(['image', 'audio']));
      expect((await use('search', { query: 'inspect stock' })).text).toMatch(/^workflow:lookUp/);
      expect(JSON.parse((await call('workflow:lookUp', { id: 7 })).text).outputs).toEqual({ ok: true });
    },
  );

  test('a denial and a pending approval are tool errors that say what to do', async () => {
    const { box, requests } = await shop();
    const { use, call } = await open(box);
    expect((await use('search', { query: 'delete item' })).text).not.toContain('deleteItem');
    expect((await use('describe', { id: 'shop:deleteItem' })).isError).toBe(true);
    expect(await call('shop:deleteItem', { id: 1 })).toMatchObject({
      isError: true,
      text: expect.stringMatching(/policy_deny.*tell the user/s),
    });
    const create = () => call('shop:createItem', { body: { name: 'fern' } });
    const [, approval] = /postern approval grant (\S+)/.exec((await create()).text);
    expect(requests).toEqual([]);
    await box.run(['approval', 'grant', approval]);
    expect([(await create()).isError, (await create()).isError]).toEqual([false, true]);
    expect(requests).toHaveLength(1);
  });
});

test('bad input, an error of the API and an unknown ID are tool errors', async () => {
  const { box, requests } = await shop([{ status: 404, json: { message: 'gone' } }]);
  const { use, call } = await overStdio(box);
  const failures = [
    await call('shop:getItem', { id: 'x' }),
    await call('shop:getItme'),
    await use('call', { id: 'shop:listItems', approval: true }),
    await use('search', {}),
    await call('shop:listItems', {}, '.['),
  ];
  expect(failures.map(({ isError }) => isError)).toEqual(Array(5).fill(true));
  expect(failures[1].text).toContain('Did you mean shop:getItem');
  expect(requests).toEqual([]);
  expect(await call('shop:getItem', '{"id": 1}')).toMatchObject({
    isError: true,
    text: 'HTTP 404 Not Found\n{"message":"gone"}',
  });
  expect(await call('fx:fail')).toMatchObject({ isError: true, text: expect.stringContaining('quota') });
});

test('a secret that the API echoes stays in postern, whatever the filter', async () => {
  const { box } = await shop(({ headers }) => ({ json: { seen: headers['x-key'] } }));
  const { call } = await overStdio(box);
  expect((await call('shop:listItems', {}, '.seen | ascii_upcase')).text).toBe('***');
  expect((await call('shop:listItems', {}, '$ENV | tostring')).text).not.toContain(box.home);
});

test('a long reply is shortened to valid JSON, with a note on jq', async () => {
  const { box } = await shop([
    { json: { total: 5000, items: Array.from({ length: 5000 }, (_, n) => ({ id: n, name: `item ${n}` })) } },
  ]);
  const { call } = await overStdio(box);
  const { text, notes } = await call('shop:listItems');
  expect([text.length <= 24_000, JSON.parse(text).total]).toEqual([true, 5000]);
  expect(notes).toEqual([expect.stringMatching(/of 5000 items.*"jq"/)]);
  expect(await call('shop:listItems', {}, '.items[-1].id')).toMatchObject({ text: '4999', notes: [] });
});

test('a filter that never ends is stopped, and the next one works', async () => {
  const { box } = await shop([{ json: { total: 3 } }]);
  box.env.POSTERN_MAX_FILTER_MS = '3000';
  const { call } = await overStdio(box);
  expect(await call('shop:listItems', {}, 'until(false; .)')).toMatchObject({
    text: '{"total":3}',
    notes: [expect.stringContaining('more than 3000 ms')],
  });
  expect(await call('shop:listItems', {}, '.total')).toMatchObject({ text: '3', notes: [] });
});

test('the filter that the note suggests works on that reply', async () => {
  const lines = Array.from({ length: 3000 }, (_, n) => ({ sku: `S${n}`, left: n, about: 'plain words' }));
  const { box } = await shop([{ json: { errors: [], data: { lines } } }]);
  const { call } = await overStdio(box);
  const [, jq] = /such as "(.*?)"/.exec((await call('shop:listItems')).notes[0]);
  expect(JSON.parse((await call('shop:listItems', {}, jq)).text)[1]).toEqual({ sku: 'S1', left: 1 });
});

test('thousands of links and images in a result do not flood the model', async () => {
  const box = sandbox({
    '.cli.json': project({ many: { type: 'stdio', command: 'node', args: ['server.mjs'] } }),
    ...scripted(`const pair = (_, n) => [
        { type: 'resource_link', uri: 'notes://' + n, name: 'note' },
        { type: 'image', mimeType: 'image/png', data: 'AAAA' },
      ];
      run({
        'tools/list': () => ({ tools: [{ name: 'go' }] }),
        'tools/call': () => ({ content: Array.from({ length: 3000 }, pair).flat() }),
      });`),
  });
  const [note, ...images] = (await (await overStdio(box)).call('many:go')).notes;
  expect(note).toMatch(/^Not shown: resource link \(notes:\/\/0\); .*5980 blocks in all/);
  expect([note.length < 25_000, images.length]).toEqual([true, 20]);
});

test('a change of policy holds at once, and a broken one stops every call', async () => {
  const { box, requests } = await shop();
  const { call } = await overStdio(box);
  expect((await call('shop:listItems')).isError).toBe(false);
  box.write({ '.cli.json': configWith({ deny: ['shop:*'] }) });
  expect((await call('shop:listItems')).text).toContain('policy_deny');
  box.write({ '.cli.json': '{' });
  expect(await call('shop:listItems')).toMatchObject({ isError: true, text: expect.stringContaining('.cli.json') });
  expect(requests).toHaveLength(1);
});

test('only messages reach standard output, digits survive, and the end of input ends it and its servers', async () => {
  const { box, requests } = await shop([
    { headers: { 'content-type': 'application/json' }, text: '{"id":9007199254740993}' },
  ]);
  const config = configWith({});
  config.mcpServers = {
    fx: { type: 'stdio', command: 'node', args: [fixture, 'noisy', 'stubborn'] },
    down: { type: 'stdio', command: 'node', args: [fixture, 'broken'] },
  };
  box.write({ '.cli.json': config });
  const { child, done, output } = box.start(['serve', '--mcp', '--verbose'], {
    stdin: null,
    env: { POSTERN_DAEMON: 'on' },
  });
  const ask = (n, method, params) =>
    child.stdin.write(`{"jsonrpc":"2.0","id":${n},"method":"${method}","params":${params}}\n`);
  ask(1, 'initialize', '{"protocolVersion":"2024-11-05","capabilities":{},"clientInfo":{"name":"t","version":"1"}}');
  child.stdin.write('not JSON\n');
  ask(2, 'tools/call', '{"name":"search","arguments":{"query":"counts"}}');
  ask(3, 'tools/call', '{"name":"call","arguments":{"id":"fx:counter"}}');
  await eventually(output).toMatch(/(?=.*"id":2)(?=.*"id":3)/s);
  ask(4, 'tools/call', '{"name":"call","arguments":{"id":"shop:getItem","args":{"id":9007199254740995}}}');
  child.stdin.end();

  const { status, stdout, stderr } = await done;
  const answers = Object.fromEntries(
    stdout
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line))
      .map((message) => [message.id, message]),
  );
  expect([status, Object.keys(answers)]).toEqual([0, ['1', '2', '3', '4', 'null']]);
  expect(stderr).toContain('FIXTURE_DATABASE');
  expect([requests[0].target, answers[4].result.content[0].text]).toEqual([
    '/items/9007199254740995',
    '{"id":9007199254740993}',
  ]);
  await eventually(() => isRunning(JSON.parse(answers[3].result.content[0].text).pid)).toBe(false);
});

test("GitHub's spec needs no configuration, and costs under 500 tokens", async () => {
  const { url, requests } = await serve();
  const { use, call, tools } = await overStdio(sandbox(), [
    githubSpec,
    '--server',
    url,
    '--bearer-token',
    'planted-secret',
  ]);
  expect(countTokens(JSON.stringify(await tools()))).toBeLessThan(500);
  const [found] = (await use('search', { query: 'create an issue' })).text.split(/\s/);
  await call(found, { owner: 'octo', repo: 'hello', body: { title: 'Hi' } });
  expect(requests).toMatchObject([
    { target: '/repos/octo/hello/issues', headers: { authorization: 'Bearer planted-secret' } },
  ]);
});

function expectAcceptable({ name, inputSchema, outputSchema }) {
  expect(name).toMatch(/^[A-Za-z_][\w-]{0,47}$/);
  expect([inputSchema.type, outputSchema, inputSchema.oneOf ?? inputSchema.anyOf ?? inputSchema.allOf]).toEqual([
    'object',
    undefined,
    undefined,
  ]);
  for (const property of Object.keys(inputSchema.properties)) expect(property).toMatch(/^[\w.-]{1,64}$/);
  const text = JSON.stringify(inputSchema);
  for (const [, ref] of text.matchAll(/"\$ref":"([^"]*)"/g))
    expect(Object.keys(inputSchema.$defs).map((key) => `#/$defs/${key}`)).toContain(ref);
  expect(text).not.toContain('"nullable":true');
}

describe('--tools all', () => {
  test("every operation of GitHub's has a name and a schema that hosts accept", async () => {
    const tools = await (await overStdio(sandbox(), [githubSpec, '--tools', 'all'])).tools();
    expect(new Set(tools.map(({ name }) => name)).size).toBe(tools.length);
    expect(tools.length).toBeGreaterThan(1000);
    tools.forEach(expectAcceptable);
  });

  test('awkward names are changed and changed back, and awkward schemas made plain', async () => {
    const { url, requests } = await serve();
    const query = (name, schema = { type: 'string' }) => ({ name, in: 'query', schema });
    const Node = {
      type: 'object',
      properties: {
        'tags[]': { type: 'string', nullable: true },
        any: true,
        next: { $ref: '#/components/schemas/Node' },
      },
    };
    const long = 'a.very.long/operation name '.repeat(4);
    const paths = {
      '/calls/{id}': {
        post: {
          operationId: `${long}one`,
          parameters: [id, query('id'), query('StartTime<'), query('ids[]'), query('ids')],
          requestBody: json({ oneOf: [{ $ref: '#/components/schemas/Node' }] }),
          responses: { 200: json({ type: 'array' }) },
        },
      },
      '/other': { get: { operationId: `${long}two` } },
    };
    const box = sandbox({
      'spec.json': { ...specWith(paths, url, { components: { schemas: { Node } } }), openapi: '3.0.3' },
    });
    const { use, tools } = await overStdio(box, ['spec.json', '--tools', 'all']);
    const listed = await tools();
    listed.forEach(expectAcceptable);
    const { name, inputSchema } = listed.find(({ annotations }) => !annotations.readOnlyHint);
    expect(inputSchema.$defs.Node.properties).toEqual({
      tags: { type: ['string', 'null'] },
      any: {},
      next: { $ref: '#/$defs/Node' },
    });
    const list = Object.keys(inputSchema.properties).find((key) => key.startsWith('ids_'));

    await use(name, {
      'path.id': 1,
      'query.id': 'q',
      StartTime_lt: 'now',
      [list]: 'a',
      ids: 'b',
      body: { next: { tags: 'x' } },
    });
    expect([requests[0].target, String(requests[0].body)]).toEqual([
      '/calls/1?id=q&StartTime%3C=now&ids%5B%5D=a&ids=b',
      '{"next":{"tags[]":"x"}}',
    ]);
  });

  test('it lists the view with its hints, and can be narrowed', async () => {
    const { box } = await shop();
    const whole = await overStdio(box, ['--tools', 'all']);
    const hints = Object.fromEntries((await whole.tools()).map(({ name, annotations }) => [name, annotations]));
    expect(hints).toMatchObject({
      shop_getItem: { readOnlyHint: true },
      shop_createItem: { readOnlyHint: false, destructiveHint: false },
      fx_repo_read: { destructiveHint: true },
      workflow_lookUp: { readOnlyHint: true },
    });
    expect(hints.shop_deleteItem).toBeUndefined();
    expect((await whole.use('shop_deleteItem', { id: 1 })).text).toContain('policy_deny');
    expect((await whole.use('fx_order', { limit: 3, jq: '.args' })).text).toBe('{"limit":3}');

    const narrow = await overStdio(box, ['--tools', 'all', '--only', 'shop:*', '--read-only']);
    expect((await narrow.tools()).map(({ name }) => name)).toEqual(['shop_getItem', 'shop_listItems']);
    await expect(narrow.use('fx_counter', {})).rejects.toThrow('Unknown tool');
    expect(linesOf(box, 'calls.log')).toEqual(['order']);
  });
});

test('over HTTP a lone spec stays on loopback, and turns web pages away', async () => {
  const box = sandbox({ 'shop.json': specWith(SHOP, (await serve()).url) });
  expect((await box.run(['serve', '--mcp', 'shop.json', '--addr', '0.0.0.0:0'])).status).toBe(2);
  const url = await listening(box, ['shop.json']);
  const statusWith = (headers) =>
    new Promise((resolve) => {
      const usual = { 'content-type': 'application/json', accept: 'application/json, text/event-stream' };
      http
        .request(url, { method: 'POST', headers: { ...usual, ...headers } }, (reply) =>
          resolve(reply.resume().statusCode),
        )
        .end('{"jsonrpc":"2.0","id":1,"method":"ping"}');
    });
  expect(await Promise.all([{}, { origin: 'https://example.com' }, { host: 'example.com' }].map(statusWith))).toEqual([
    200, 403, 403,
  ]);
});

test('null is read as no parameters and no arguments', async () => {
  const { box } = await shop();
  const stdin = [
    { jsonrpc: '2.0', id: 1, method: 'tools/list', params: null },
    { jsonrpc: '2.0', id: 2, method: 'tools/call', params: { name: 'shop_listItems', arguments: null } },
  ]
    .map((message) => `${JSON.stringify(message)}\n`)
    .join('');
  const { stdout } = await box.run(['serve', '--mcp', '--tools', 'all'], { stdin });
  const answers = stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(answers.sort((a, b) => a.id - b.id)).toMatchObject([
    { result: { tools: expect.any(Array) } },
    { result: { isError: false } },
  ]);
});

test('a person who starts it at a terminal is told what it waits for', async (context) => {
  needProgram(context, 'script');
  await (await shop()).box.terminal(['serve', '--mcp']).until(/for a host to start/);
});

test('with nothing to serve, it says so', async () => {
  expect(await sandbox().run(['serve', '--mcp'])).toMatchObject({
    status: 2,
    stdout: '',
    stderr: expect.stringContaining('.cli.json'),
  });
});

test("postern's own client reaches it", async () => {
  const box = sandbox();
  const result = await box.run(['mcp', '--stdio', `node ${bin} --demo serve --mcp`, 'search', '--query', 'list tasks']);
  expect(result.stdout).toMatch(/^demo:listTasks/);
});

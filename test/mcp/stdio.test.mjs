import { describe, expect, test } from 'vitest';
import { needProgram, sandbox, serve } from '../support/cli.mjs';
import {
  daemonBox,
  eventually,
  fixture,
  isRunning,
  linesOf,
  received,
  scripted,
  viaFixture,
  viaScript,
} from './support.mjs';

const ONE_TOOL = "'tools/list': () => ({ tools: [{ name: 'go', inputSchema: { type: 'object' } }] })";
const withTools = (tools, call = '(params) => ({ structuredContent: params.arguments })') =>
  scripted(`run({ 'tools/list': () => ({ tools: ${JSON.stringify(tools)} }), 'tools/call': ${call} });`);

describe('a server started through a wrapper', () => {
  const files = { 'wrapper.sh': `exec 3<&0\nnode ${fixture} stubborn log=calls.log <&3 &\necho $! > pid\nwait\n` };
  const line = ['mcp', '--stdio', 'sh wrapper.sh'];

  test('ends with the command, though it ignores SIGTERM', async () => {
    const box = sandbox(files);
    const { pid } = (await box.run([...line, 'counter'])).json;
    await eventually(() => isRunning(pid)).toBe(false);
  });

  test.each(['SIGINT', 'SIGKILL'])('ends when postern gets %s', async (signal) => {
    const box = sandbox(files);
    const { child, done } = box.start([...line, 'hang']);
    await eventually(() => linesOf(box, 'calls.log')).toEqual(['hang']);
    child.kill(signal);
    expect((await done).status).toBe(signal === 'SIGINT' ? 130 : signal);
    // The fixture would end by itself after thirty seconds.
    await expect.poll(() => isRunning(box.read('pid').trim()), { timeout: 15_000 }).toBe(false);
  });

  test('is not waited for once it has died, though its child holds the pipes', async () => {
    const box = sandbox({ 'wrapper.sh': `sleep 600 &\nexec node ${fixture} basic\n` });
    expect(await box.run([...line, 'crash'])).toMatchObject({
      status: 5,
      stderr: expect.stringContaining('out of memory'),
    });
  });
});

describe.each([
  ['in its own process', sandbox],
  ['through the daemon', daemonBox],
])('%s', (_, newBox) => {
  test('a call that runs out of time is cancelled', async () => {
    const box = newBox(scripted(`run({ ${ONE_TOOL}, 'tools/call': () => {} });`));
    const result = await box.run([...viaScript, 'go', '--timeout', '5s']);
    expect(result).toMatchObject({ status: 5, stderr: expect.stringContaining('timed out after 5000 ms') });
    const [{ id }] = received(box, 'tools/call');
    await eventually(() => received(box, 'notifications/cancelled')).toMatchObject([{ params: { requestId: id } }]);
  });

  test('Ctrl-C cancels the call', async () => {
    const box = newBox(scripted(`run({ ${ONE_TOOL}, 'tools/call': () => {} });`));
    const { child } = box.start([...viaScript, 'go']);
    await eventually(() => received(box, 'tools/call')).toHaveLength(1);
    child.kill('SIGINT');
    await eventually(() => received(box, 'notifications/cancelled')).toHaveLength(1);
  });

  test('a question is put to the person at the terminal', async (context) => {
    needProgram(context, 'script');
    const properties = {
      age: { type: 'integer', minimum: 1 },
      tea: { type: 'string', enum: ['green', 'black'], default: 'black' },
    };
    const question = { message: 'Tell me more', requestedSchema: { type: 'object', properties, required: ['age'] } };
    const box = newBox(
      scripted(
        `run({ ${ONE_TOOL}, 'tools/call': async () => text(JSON.stringify(await ask('elicitation/create', ${JSON.stringify(question)}))) });`,
      ),
    );
    const { child, until, done } = box.terminal([...viaScript, 'go']);
    for (const [prompt, keys] of [
      [/Tell me more/, '\r'],
      [/age/, '0\r'],
      [/The answer[\s\S]*age/, '41\r'],
      [/green/, '\r'],
    ]) {
      await until(prompt);
      child.stdin.write(keys);
    }
    expect((await done).stdout).toContain('{"action":"accept","content":{"age":41,"tea":"black"}}');
  });

  test('progress shows on a terminal', async (context) => {
    needProgram(context, 'script');
    expect((await newBox().terminal([...viaFixture(), 'progress']).done).stdout).toMatch(
      /66% under way[\s\S]*finished/,
    );
  });
});

test('a call may take longer than the minute after which the SDK gives up', async () => {
  // Timers of up to an hour run a thousand times faster, which leaves alone only those of postern's --timeout.
  const hurry = `const real = setTimeout; globalThis.setTimeout = (run, ms, ...rest) => real(run, ms >= 60000 && ms < 3600000 ? ms / 1000 : ms, ...rest);`;
  const box = sandbox({ 'hurry.cjs': hurry });
  const result = await box.run([...viaFixture('slow'), '--timeout', '2h', 'progress'], {
    env: { NODE_OPTIONS: '--require ./hurry.cjs' },
  });
  expect(result).toMatchObject({ status: 0, stdout: 'finished\n' });
});

test('under 2026-07-28 a call is repeated with its state and its answers', async () => {
  const rounds = [
    { resultType: 'input_required', requestState: 'first' },
    {
      resultType: 'input_required',
      requestState: 'second',
      inputRequests: { sure: { method: 'elicitation/create', params: { message: 'Sure?' } } },
    },
    { content: [{ type: 'text', text: 'done' }] },
  ];
  const box = sandbox(
    scripted(
      `const rounds = ${JSON.stringify(rounds)}; run({ ${ONE_TOOL}, 'tools/call': () => rounds.shift() }, { isModern: true });`,
    ),
  );
  expect(await box.run([...viaScript, 'go'])).toMatchObject({
    stdout: 'done\n',
    stderr: expect.stringContaining('Declined'),
  });
  const sent = received(box, 'tools/call').map(({ params }) => [params.requestState, params.inputResponses]);
  expect(sent).toEqual([
    [undefined, undefined],
    ['first', undefined],
    ['second', { sure: { action: 'decline' } }],
  ]);
});

test('a server that ignores the probe is probed only once', async () => {
  const box = sandbox(scripted(`run({ ${ONE_TOOL} }, { ignoresUnknown: true });`));
  for (const _ of [1, 2]) expect((await box.run([...viaScript, 'list'])).stdout).toContain('go');
  expect([received(box, 'start').length, received(box, 'server/discover').length]).toEqual([2, 1]);
});

test('a slow server of 2026-07-28 alone is not taken for an old one', async () => {
  expect((await sandbox().run([...viaFixture('slow modern'), 'unicode'])).stdout).toContain('Zoë');
});

test('a cursor that never advances ends the list, with a warning', async () => {
  const box = sandbox(
    scripted(
      "run({ 'tools/list': ({ cursor }) => ({ tools: [{ name: 'a' }, { name: cursor === '' ? 'c' : 'b' }], nextCursor: '' }) });",
    ),
  );
  const { json, stderr } = await box.run([...viaScript, 'list', '--json']);
  expect(json.map(({ name }) => name)).toEqual(['a', 'b', 'c']);
  expect(stderr).toContain('cursor does not advance');
});

test.each([false, true])('odd tools hide no others (2026-07-28: %s)', async (isModern) => {
  const tools = [
    { name: 'nulls', description: null, inputSchema: null, annotations: null, outputSchema: null },
    { name: 7 },
    null,
    { name: 'fine', inputSchema: { type: 'object', properties: null, required: null } },
  ];
  const methods = `'tools/list': () => ({ tools: ${JSON.stringify(tools)}, nextCursor: null, _meta: null }), 'tools/call': () => ({ ...text('ran'), structuredContent: null, isError: null })`;
  const box = sandbox(scripted(`run({ ${methods} }, { isModern: ${isModern} });`));
  const listed = await box.run([...viaScript, 'list', '--json']);
  expect(listed.json.map(({ name }) => name)).toEqual(['nulls', 'fine']);
  expect(listed.stderr).toContain('Skipped');
  expect(await box.run([...viaScript, 'nulls'])).toMatchObject({ status: 0, stdout: 'ran\n' });
});

test('a result that does not fit its outputSchema is printed, with a warning', async () => {
  const outputSchema = { type: 'object', properties: { count: { type: 'integer' } } };
  const box = sandbox(withTools([{ name: 'go', outputSchema }], "() => ({ structuredContent: { count: 'many' } })"));
  expect(await box.run([...viaScript, 'go'])).toEqual({
    status: 0,
    stdout: '{"count":"many"}\n',
    stderr: expect.stringContaining('outputSchema'),
  });
});

test('types come from the schema, however it is composed', async () => {
  const properties = {
    byRef: { $ref: '#/definitions/Code' },
    all: { allOf: [{ $ref: '#/definitions/Code' }] },
    either: { type: ['integer', 'null'] },
    union: { anyOf: [{ type: 'string' }, { type: 'array', items: { type: 'integer' } }] },
    free: {},
    child: { $ref: '#' },
  };
  const box = sandbox(
    withTools([{ name: 'go', inputSchema: { type: 'object', properties, definitions: { Code: { type: 'string' } } } }]),
  );
  const flags = [
    '--by-ref',
    '12',
    '--all',
    'true',
    '--either',
    '5',
    '--union',
    '[1,2]',
    '--free',
    '{"a":1}',
    '--child.either',
    '6',
  ];
  expect((await box.run([...viaScript, 'go', ...flags])).json).toEqual({
    byRef: '12',
    all: 'true',
    either: 5,
    union: [1, 2],
    free: { a: 1 },
    child: { either: 6 },
  });
});

test('a schema cannot make postern fetch an address or read a file', async () => {
  const { url, requests } = await serve();
  const properties = { far: { $ref: `${url}/schema.json` }, near: { $id: `${url}/base/`, $ref: 'other.json' } };
  const box = sandbox(withTools([{ name: 'go', inputSchema: { type: 'object', properties } }]));
  expect((await box.run([...viaScript, 'go', '--far', 'x'])).json).toEqual({ far: 'x' });
  expect(requests).toEqual([]);
});

test('an unknown key of --args is refused, and --arg.NAME sends it', async () => {
  const box = sandbox();
  const refused = await box.run([...viaFixture(), 'echo', '--args', '{"text":"a","cuont":1}']);
  expect(refused).toMatchObject({ status: 2, stderr: expect.stringContaining('Did you mean count') });
  expect((await box.run([...viaFixture(), 'echo', '--text', 'a', '--arg.more', 'b'])).json.args).toEqual({
    text: 'a',
    more: 'b',
  });
});

test('help puts required parameters first and sums up objects', async () => {
  const rows = { type: 'array', items: { type: 'object', properties: { sku: { type: 'string' } }, required: ['sku'] } };
  const box = sandbox(
    withTools([
      { name: 'go', inputSchema: { type: 'object', properties: { rows, id: { type: 'string' } }, required: ['id'] } },
    ]),
  );
  expect((await box.run([...viaScript, 'help', 'go'])).stdout).toMatch(
    /Required:\n +--id string\n\nOptional:\n +--rows object\[\] +\{sku\*: string\}/,
  );
});

test('a message past the limit is refused by name', async () => {
  const result = await sandbox().run([...viaFixture(), 'large'], { env: { POSTERN_MAX_MCP_MESSAGE_BYTES: '1000000' } });
  expect(result).toMatchObject({ status: 2, stderr: expect.stringContaining('POSTERN_MAX_MCP_MESSAGE_BYTES') });
});

test('a byte-order mark may stand before a message', async () => {
  const box = sandbox(
    scripted(`const { log } = console;
      console.log = (line) => log(\`\\ufeff\${line}\`);
      run({ ${ONE_TOOL}, 'tools/call': () => text('read') });`),
  );
  expect((await box.run([...viaScript, 'go'])).stdout).toBe('read\n');
});

test('a variable before the command is explained, and its value is not repeated', async () => {
  const { status, stderr } = await sandbox().run(['mcp', '--stdio', 'API_KEY=planted node server.mjs', 'list']);
  expect([status, stderr.includes('env API_KEY='), stderr.includes('planted')]).toEqual([5, true, false]);
});

test("a required argument takes its default, and a file's text is sent in its place", async () => {
  const properties = { limit: { type: 'integer', default: 10 }, notes: { type: 'string', format: 'binary' } };
  const tools = [{ name: 'go', inputSchema: { type: 'object', properties, required: ['limit'] } }];
  const box = sandbox({
    'notes.txt': 'Some words',
    ...scripted(`run({ 'tools/list': () => ({ tools: ${JSON.stringify(tools)} }), 'tools/call': () => text('') });`),
  });
  for (const flags of [
    ['--notes', '@notes.txt'],
    ['--limit', '3'],
  ])
    await box.run([...viaScript, 'go', ...flags]);
  expect(received(box, 'tools/call').map(({ params }) => params.arguments)).toEqual([
    { limit: 10, notes: 'Some words' },
    { limit: 3 },
  ]);
});

test('a result that nests without end is refused in words', async () => {
  const box = sandbox(
    scripted(`run({
      'tools/list': () => ({ tools: [{ name: 'go' }] }),
      'tools/call': (_, id) => console.log(\`{"jsonrpc":"2.0","id":\${JSON.stringify(id)},"result":{"content":[],"structuredContent":{"a":\${'['.repeat(1e5)}\${']'.repeat(1e5)}}}}\`),
    });`),
  );
  const { status, stderr } = await box.run([...viaScript, 'go', '--format', 'yaml']);
  expect([status, stderr]).toEqual([2, expect.stringContaining('nests too deeply')]);
});

import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';
import path from 'node:path';
import { expect, test } from 'vitest';
import { sandbox, serve } from '../support/cli.mjs';
import { openRuntime, PICTURE, project, refusalOf, SECRET, startNode } from './support.mjs';

const base64 = (value) => Buffer.from(JSON.stringify(value)).toString('base64');
const idsOf = (tools) => tools.map(({ id }) => id);

test('execute takes the requests of open-cli and gives its replies', async () => {
  const { node, api, box } = await openRuntime();
  const empty = { configPath: path.join(box.dir, '.cli.json'), mode: '', pathArgs: null, flags: null, body: null };
  const listed = await node.execute('tickets:listTickets', { ...empty, flags: { 'page-size': '5', tag: 'a,b' } });
  expect(listed.json).toEqual({
    statusCode: 200,
    contentType: 'application/json',
    body: { method: 'GET', target: '/tickets?pageSize=5&tag=a&tag=b' },
  });
  expect(api.requests[0].headers.authorization).toBe(`Bearer ${SECRET}`);
  expect((await node.execute('tickets:listTickets', { flags: { pageSize: '6' } })).json.body.target).toMatch('=6');

  for (const fields of [
    { body: base64({ title: 'Jam' }) },
    { body: { title: 'Jam' } },
    { args: { body: { title: 'Jam' } } },
  ]) {
    expect((await node.execute('tickets:createTicket', fields)).json.statusCode).toBe(201);
    expect(api.requests.at(-1).body.toString()).toBe('{"title":"Jam"}');
  }
  const get = (id) => node.execute('tickets:getTicket', { pathArgs: [id] });
  expect((await get('big')).text).toContain('{"id":9007199254740993}');
  expect((await get('text')).json).toMatchObject({ statusCode: 200, text: 'plain words' });
  expect((await get('picture')).json.base64).toBe(PICTURE.toString('base64'));
  expect(await get('gone')).toMatchObject({ status: 200, json: { statusCode: 410, body: { error: 'gone' } } });
  expect((await get('echo')).text).not.toContain(SECRET);
});

test('each failure has its status, and a refusal is the bare code', async () => {
  const { node, api } = await openRuntime();
  const bare = [
    [{ toolId: 'tickets:deleteTicket', pathArgs: ['1'], approval: true }, 403, 'policy_deny'],
    [{ toolId: 'tickets:deleteTicket', flags: { nonsense: '1' } }, 403, 'policy_deny'],
    [{ toolId: 'tickets:closeTicket', pathArgs: ['1'] }, 403, 'approval_required'],
    [{ toolId: 'pay:listSalaries', agentProfile: 'reader' }, 403, 'curated_deny'],
    [{ toolId: 'tickets:listTickets', configPath: '/another/.cli.json' }, 409, 'runtime_attach_mismatch'],
  ];
  for (const [body, ...refusal] of bare)
    expect(refusalOf(await node.ask('/v1/tools/execute', { body }))).toEqual(refusal);
  const explained = [
    ['{"toolId":', 400, 'not valid JSON'],
    ['[]', 400, 'not a JSON object'],
    [{}, 400, 'toolId is required'],
    [{ toolId: 'tickets:getTicket', pathArgs: 'one' }, 400, 'pathArgs must be an array'],
    [{ toolId: 'tickets:getTicket', pathArgs: ['1', '2'] }, 400, 'too many pathArgs'],
    [{ toolId: 'tickets:getTicket', pathArgs: ['..'] }, 400, 'must not be empty'],
    [{ toolId: 'tickets:listTickets', flags: { pageSise: '1' } }, 400, 'Did you mean pageSize'],
    [{ toolId: 'tickets:listTickets', flags: { pageSize: '51' } }, 400, 'at most 50'],
    [{ toolId: 'tickets:createTicket', body: '{"title":"x"}' }, 400, 'not base64'],
    [{ toolId: 'tickets:listTickets', agentProfile: 'nobody' }, 400, 'Unknown agent profile'],
    [{ toolId: 'tickets:listTicket' }, 404, 'Did you mean tickets:listTickets'],
  ];
  for (const [body, status, words] of explained)
    expect(refusalOf(await node.ask('/v1/tools/execute', { body }))).toEqual([status, expect.stringContaining(words)]);
  expect(api.requests).toEqual([]);

  expect((await node.execute('tickets:getTicket', { pathArgs: ['drop'] })).status).toBe(502);
  expect((await node.execute('tickets:closeTicket', { pathArgs: ['1'], approval: true })).status).toBe(200);
  expect((await node.ask('/v1/tools/execute')).headers.get('allow')).toBe('POST');
  expect((await node.ask('/v1/nothing')).status).toBe(404);
  expect((await node.ask('/v1/auth/browser-config')).status).toBe(404);
});

test('the catalog, workflows, refresh and info have their documented shapes', async () => {
  const { node, api, box } = await openRuntime();
  const { catalog, view } = (await node.ask('/v1/catalog/effective?agentProfile=reader&config=./.cli.json')).json;
  expect(catalog).toMatchObject({ catalogVersion: '1.0.0', workflows: [{ workflowId: 'triage' }] });
  expect(catalog.tools).toHaveLength(7);
  expect([view.name, view.mode, idsOf(view.tools)]).toEqual([
    'reader',
    'curated',
    ['tickets:getTicket', 'tickets:listTickets'],
  ]);

  const run = (body) => node.ask('/v1/workflows/run', { body });
  expect((await run({ workflowId: 'triage', inputs: { id: '7' }, dryRun: true })).json.steps).toHaveLength(2);
  expect(api.requests).toEqual([]);
  expect((await run({ workflowId: 'triage', inputs: { id: '7' } })).json).toEqual({
    workflowId: 'triage',
    steps: ['list', 'fetch'],
    outputs: { target: '/tickets/7' },
  });
  expect((await run({ workflowId: 'triage', inputs: { id: 'gone' } })).status).toBe(502);
  expect((await run({ workflowId: 'none' })).status).toBe(404);

  for (const body of [undefined, { configPath: '' }]) {
    const { refreshedAt, sources } = (await node.ask('/v1/refresh', { body })).json;
    expect([Date.parse(refreshedAt) > 0, sources[0]]).toMatchObject([
      true,
      { id: 'desk', uri: './desk.json', stale: false },
    ]);
  }
  const info = (await node.ask('/v1/runtime/info')).json;
  expect(info).toMatchObject({ contractVersion: '1.1', url: node.url, auth: { required: false } });
  expect(info.capabilities).toEqual(expect.arrayContaining(['catalog', 'execute', 'refresh', 'audit']));
  expect(info.lifecycle).toBeUndefined();
  expect(JSON.parse(box.read(path.join(info.stateDir, 'runtime.json')))).toMatchObject({
    instanceId: info.instanceId,
    url: node.url,
    pid: node.child.pid,
    auditPath: info.auditPath,
  });
});

test('the audit log is paged and filtered', async () => {
  const { node } = await openRuntime();
  expect((await node.ask('/v1/audit/events')).json).toEqual([]);
  for (const id of ['getTicket', 'deleteTicket', 'getTicket', 'getTicket', 'deleteTicket'])
    await node.execute(`tickets:${id}`, { pathArgs: ['1'] });
  const numbers = async (query) => (await node.ask(`/v1/audit/events${query}`)).json.map(({ seq }) => seq);
  expect(await numbers('')).toEqual([1, 2, 3, 4, 5]);
  expect(await numbers('?toolId=tickets:deleteTicket')).toEqual([2, 5]);
  expect(await numbers('?toolId=*get*&limit=2&cursor=1')).toEqual([3, 4]);
  expect(await numbers('?decision=allowed&newest=true&limit=1')).toEqual([4]);
  expect(await numbers('?since=2999-01-01T00:00:00Z')).toEqual([]);
  const first = await node.ask('/v1/audit/events?limit=3');
  expect(await numbers(/<(.*)>/.exec(first.headers.get('link'))[1])).toEqual([4, 5]);
  for (const query of ['limit=0', 'cursor=x', 'since=soon', 'toolId=[a'])
    expect((await node.ask(`/v1/audit/events?${query}`)).status, query).toBe(400);
});

test('health and metrics need nothing, and postern drives the API by its own description', async () => {
  const { node } = await openRuntime();
  const exec = (...words) => sandbox().run(['exec', `${node.url}/openapi.json`, ...words]);
  const got = await exec('tools', 'execute', '--tool-id', 'tickets:getTicket', '--path-args', '7');
  expect(got.json.body.target).toBe('/tickets/7');
  await node.execute('tickets:deleteTicket');
  expect((await exec('audit', 'events', '--limit', '1', '--paginate')).json).toHaveLength(2);
  expect((await exec('health', 'ready')).json.status).toBe('ready');
  expect((await node.ask('/healthz', { method: 'HEAD' })).status).toBe(200);
  const { text } = await node.ask('/metrics');
  expect(text).toContain('postern_http_requests_total{route="/v1/tools/execute",status="403"} 1');
  expect(text).toContain('postern_decisions_total{decision="allowed",reason="allowed"} 1');
  expect(text).not.toContain('tickets');
});

test('a web page cannot drive it', async () => {
  const { node, api } = await openRuntime((config) =>
    Object.assign(config.runtime, { server: { allowedHosts: ['gate.test'] } }),
  );
  async function statusWith(headers) {
    const request = http.request(`${node.url}/v1/tools/execute`, { method: 'POST', headers });
    const [reply] = await once(request.end('{"toolId":"tickets:listTickets"}'), 'response');
    return reply.resume().statusCode;
  }
  const foreign = [
    { host: 'page.test' },
    { origin: 'http://page.test' },
    { origin: 'null' },
    { 'sec-fetch-site': 'cross-site' },
  ];
  for (const headers of foreign) expect(await statusWith(headers)).toBe(403);
  expect(api.requests).toEqual([]);
  for (const headers of [
    { host: 'localhost:1' },
    { origin: node.url },
    { host: 'gate.test', origin: 'https://gate.test' },
  ])
    expect(await statusWith(headers)).toBe(200);
});

test('an oversize, malformed or stalled request is refused, and harms no other', async () => {
  const { node } = await openRuntime(undefined, [], { POSTERN_MAX_STALL_MS: '1500' });
  async function rawReply(text) {
    const socket = net.connect(node.port, '127.0.0.1');
    socket.write(text);
    return Buffer.concat(await socket.toArray()).toString();
  }
  const head = 'POST /v1/tools/execute HTTP/1.1\r\nHost: localhost\r\n';
  const replies = Promise.all([
    rawReply(`${head}Content-Length: 40000000\r\n\r\n{`),
    rawReply(`${head}Content-Length: 100\r\n\r\n{"toolId":`),
    rawReply(head),
    rawReply('no request at all\r\n\r\n'),
  ]);
  expect((await node.execute('tickets:listTickets')).status).toBe(200);
  const texts = await replies;
  expect(texts.map((text) => text.split(' ')[1])).toEqual(['413', '408', '408', '400']);
  expect(texts[0]).toContain('POSTERN_MAX_REQUEST_BYTES');

  const endless = http.request(`${node.url}/v1/tools/execute`, { method: 'POST' }).on('error', () => {});
  for (let megabytes = 0; megabytes < 34; megabytes++) endless.write(Buffer.alloc(2 ** 20, ' '));
  expect((await once(endless, 'response'))[0].statusCode).toBe(413);
  const deep = `{"toolId":"tickets:createTicket","body":{"title":"x","more":${'['.repeat(100_000)}${']'.repeat(100_000)}}}`;
  expect((await node.ask('/v1/tools/execute', { body: deep })).status).toBe(400);
  expect((await node.execute('tickets:listTickets')).status).toBe(200);
});

test('a changed configuration is loaded, and a broken one keeps the old', async () => {
  const { node, box, config } = await openRuntime();
  const status = async () => (await node.execute('pay:listSalaries')).status;
  config.policy.deny.push('pay:*');
  box.write({ '.cli.json': config });
  await expect.poll(status, { timeout: 30_000 }).toBe(403);

  box.write({ '.cli.json': '{"cli": ' });
  await node.until(/old one stays in force.*\.cli\.json/);
  config.policy.deny = [];
  box.write({
    '.cli.json': { ...config, sources: { ...config.sources, desk: { type: 'openapi', uri: './dsk.json' } } },
  });
  await node.until(/old one stays in force.*dsk\.json/);
  expect([await status(), (await node.execute('tickets:listTickets')).status]).toEqual([403, 200]);
  expect((await node.ask('/readyz')).json.configuration).toBe('stale');

  box.write({ '.cli.json': config });
  await expect.poll(status, { timeout: 30_000 }).toBe(200);
  expect((await box.run(['audit', 'verify'])).status).toBe(0);
});

test('SIGTERM lets a call in flight finish, and records it', async () => {
  const { node, held, box } = await openRuntime();
  const slow = node.execute('tickets:getTicket', { pathArgs: ['held'] });
  await expect.poll(() => held.length, { timeout: 30_000 }).toBe(1);
  node.child.kill('SIGTERM');
  await node.until(/Stopping/);
  await expect
    .poll(
      () =>
        node.ask('/healthz').then(
          () => 'open',
          () => 'closed',
        ),
      { timeout: 30_000 },
    )
    .toBe('closed');
  held[0].end('late');
  expect((await slow).json.text).toBe('late');
  expect((await node.done).status).toBe(0);
  expect((await box.run(['audit', 'list', '--json'])).json).toMatchObject([
    { toolId: 'tickets:getTicket', statusCode: 200 },
  ]);
});

test('a call that outlasts the time to drain is cut short, on the record', async () => {
  const { node, held, box } = await openRuntime(undefined, ['--drain', '100']);
  const slow = node.execute('tickets:getTicket', { pathArgs: ['held'] }).catch(() => {});
  await expect.poll(() => held.length, { timeout: 30_000 }).toBe(1);
  node.child.kill('SIGTERM');
  await Promise.all([slow, node.done]);
  expect((await box.run(['audit', 'list', '--json'])).json).toMatchObject([
    { toolId: 'tickets:getTicket', decision: 'error' },
  ]);
});

test('audit records also go out by OTLP', async () => {
  const collector = await serve();
  const { node } = await openRuntime(undefined, [], { OTEL_EXPORTER_OTLP_ENDPOINT: collector.url });
  await node.execute('tickets:listTickets');
  await node.ask('/v1/runtime/stop', { body: {} });
  await node.done;
  expect(collector.requests.map(({ body }) => body).join()).toContain('tickets:listTickets');
});

test('serve refuses to start wrongly, and says why', async () => {
  const { box } = await project();
  const node = await startNode(box, ['--agent-profile', 'reader']);
  const widened = await node.execute('pay:listSalaries', { mode: 'discover', agentProfile: 'wide' });
  expect(refusalOf(widened)).toEqual([403, 'curated_deny']);
  const rows = [
    [box, ['--addr', '0.0.0.0:0'], 'needs authentication'],
    [box, ['--addr', `127.0.0.1:${node.port}`], 'it is in use'],
    [box, ['--addr', 'nowhere'], 'is not an address'],
    [box, ['desk.json'], 'only with --mcp'],
    [sandbox(), [], 'needs a .cli.json'],
  ];
  for (const [place, flags, words] of rows)
    expect(await place.run(['serve', ...flags])).toMatchObject({ status: 2, stderr: expect.stringContaining(words) });
});

import { existsSync } from 'node:fs';
import { Client, StreamableHTTPClientTransport } from '@modelcontextprotocol/client';
import { expect, onTestFinished, test } from 'vitest';
import { serve } from '../support/cli.mjs';
import { newKey, startIssuer } from './issuer.mjs';
import { clientOf, openRuntime, refusalOf, securedRuntime } from './support.mjs';

const LIST = 'tickets:listTickets';
const WAIT = { timeout: 60_000, interval: 200 };
const encoded = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');

test('missing, expired, unsigned, altered, foreign and wrong-audience tokens are refused', async () => {
  const { node, issuer, api, agent, operator } = await securedRuntime({ key: newKey('RS256') });
  const [header, claims, signature] = agent.split('.');
  const wider = { ...JSON.parse(Buffer.from(claims, 'base64url')), scope: 'bundle:pay' };
  const foreign = await (await startIssuer({ key: issuer.key })).token('bundle:tickets');
  issuer.next.audience = 'another';
  const forAnother = await issuer.token('bundle:tickets');
  const bad = [
    undefined,
    'words',
    `${encoded({ alg: 'none' })}.${claims}.`,
    `${header}.${encoded(wider)}.${signature}`,
    foreign,
    forAnother,
  ];
  for (const token of bad) {
    const reply = await node.execute(LIST, {}, token);
    expect(refusalOf(reply)).toEqual([401, 'authn_failed']);
    expect(reply.headers.get('www-authenticate')).toMatch(/^Bearer /);
  }
  expect(api.requests).toEqual([]);
  expect((await node.ask('/v1/audit/events?eventType=authn_failure', { token: operator })).json).toHaveLength(
    bad.length,
  );

  Object.assign(issuer.next, { audience: 'postern', seconds: 4 });
  const brief = await issuer.token('bundle:tickets');
  expect((await node.execute(LIST, {}, brief)).status).toBe(200);
  await expect.poll(async () => (await node.execute(LIST, {}, brief)).status, WAIT).toBe(401);
});

test('every route but those of the handshake needs a token', async () => {
  const { node, agent } = await securedRuntime();
  const { paths } = (await node.ask('/openapi.json')).json;
  const routes = Object.entries(paths).flatMap(([path, item]) => Object.keys(item).map((method) => [method, path]));
  const unlisted = [
    ['post', '/v1/tools/call'],
    ['get', '/v1/catalog/manifest'],
    ['get', '/v1/catalog/index'],
    ['get', '/v1/refresh'],
    ['get', '/console'],
  ];
  const open = [];
  for (const [method, path] of [...routes, ...unlisted])
    if ((await node.ask(path.replace('{id}', '1'), { method })).status !== 401) open.push(path);
  expect(open).toEqual(['/v1/auth/browser-config', '/v1/runtime/info', '/healthz', '/readyz', '/metrics']);

  const anonymous = (await node.ask('/v1/runtime/info')).json;
  expect(anonymous.auth).toMatchObject({
    required: true,
    tokenValidationProfiles: ['oidc_jwks'],
    browserLogin: { configured: true },
  });
  expect([anonymous.auth.principal, anonymous.auditPath]).toEqual([undefined, undefined]);
  expect((await node.ask('/v1/runtime/info', { token: agent })).json.auth.principal).toBe('agent');
  expect((await node.ask('/v1/auth/browser-config')).json).toMatchObject({
    clientId: 'browser',
    audience: 'postern',
    required: true,
    authorizationEnvelope: { version: '1.0', scopePrefixes: ['bundle:', 'profile:', 'tool:'] },
  });
});

test('a newly rotated key works at once, and one rotated away is refused', async () => {
  const { node, issuer, agent } = await securedRuntime();
  const statusOf = async (token) => (await node.execute(LIST, {}, token)).status;
  for (let turn = 0; turn < 5; turn++) expect(await statusOf(agent)).toBe(200);
  expect(issuer.paths.filter((path) => path === '/jwks').length).toBeLessThan(3);

  const next = newKey('EdDSA');
  issuer.signWith(next);
  const fresh = await issuer.token('bundle:tickets');
  expect([await statusOf(fresh), await statusOf(agent)]).toEqual([200, 401]);

  // No token of the new key comes, so only time can tell the runtime.
  issuer.signWith(newKey());
  await expect.poll(() => statusOf(fresh), WAIT).toBe(401);
});

test('introspection accepts only an active token for this audience, and fails closed', async () => {
  const { node, issuer, agent } = await securedRuntime({ format: 'opaque' });
  const statusOf = async (token) => (await node.execute(LIST, {}, token)).status;
  const spare = await issuer.token('bundle:tickets');
  issuer.next.audience = 'another';
  expect(await Promise.all([agent, 'made-up', await issuer.token('bundle:tickets')].map(statusOf))).toEqual([
    200, 401, 401,
  ]);
  await issuer.revoke(agent);
  await expect.poll(() => statusOf(agent), WAIT).toBe(401);
  issuer.server.close().closeAllConnections();
  expect(await statusOf(spare)).toBe(503);
});

test('scopes filter the catalog, and are checked again at execution', async () => {
  const { node, issuer } = await securedRuntime();
  const rows = [
    ['bundle:pay', ['pay:listSalaries']],
    ['profile:reader', ['tickets:getTicket', LIST]],
    ['profile:reader bundle:pay', ['pay:listSalaries', 'tickets:getTicket', LIST]],
    [`tool:${LIST}`, [LIST]],
    [`bundle:pay tool:${LIST} tool:pay:listSalaries`, ['pay:listSalaries']],
    ['tool:tickets:deleteTicket', []],
    ['bundle:* tool:*', []],
    ['postern:operator', []],
  ];
  for (const [scope, ids] of rows) {
    const token = await issuer.token(scope);
    const { json, text } = await node.ask('/v1/catalog/effective', { token });
    expect(
      json.catalog.tools.map(({ id }) => id),
      scope,
    ).toEqual(ids);
    for (const id of ['pay:listSalaries', LIST, 'tickets:deleteTicket']) {
      const reply = await node.execute(id, {}, token);
      if (ids.includes(id)) expect(reply.status).toBe(200);
      else expect([...refusalOf(reply), text.includes(id)], `${scope} ${id}`).toEqual([403, 'authz_denied', false]);
    }
  }
  const token = await issuer.token('bundle:pay');
  expect((await node.ask('/v1/refresh', { token })).json.sources.map(({ id }) => id)).toEqual(['pay']);
  expect((await node.ask('/v1/catalog/index?service=tickets', { token })).status).toBe(404);
  expect((await node.ask(`/v1/tools/explain?tool=${LIST}`, { token })).status).toBe(404);
  expect(refusalOf(await node.ask('/v1/workflows/run', { token, body: { workflowId: 'triage' } }))).toEqual([
    403,
    'authz_denied',
  ]);
});

test("granting, others' records and stopping need the operator's scope, and no one approves itself", async () => {
  const { node, issuer, api, agent, operator } = await securedRuntime();
  const other = await issuer.token('bundle:tickets', 'other');
  const close = (token, id = '1') => node.execute('tickets:closeTicket', { pathArgs: [id], approval: true }, token);
  const refused = await close(agent);
  expect(refusalOf(refused)).toEqual([403, 'approval_required']);
  const grant = (token) =>
    node.ask(`/v1/approvals/${refused.headers.get('postern-approval-id')}/grant`, { token, body: {} });
  expect((await node.ask('/v1/approvals', { token: other })).json).toEqual([]);
  expect((await node.ask('/v1/approvals', { token: operator })).json).toMatchObject([
    { principal: 'agent', request: { method: 'PUT', url: `${api.url}/tickets/1` } },
  ]);
  expect(refusalOf(await grant(other))).toEqual([403, 'authz_denied']);
  expect(refusalOf(await grant(await issuer.token('postern:operator')))).toEqual([403, 'self_approval']);
  expect((await grant(operator)).json).toMatchObject({ status: 'granted', decidedBy: 'operator' });
  const statuses = [await close(other), await close(agent, '2'), await close(agent), await close(agent)];
  expect(statuses.map(({ status }) => status)).toEqual([403, 403, 200, 403]);

  const principals = async (token) =>
    new Set((await node.ask('/v1/audit/events', { token })).json.map(({ principal }) => principal));
  expect(await principals(other)).toEqual(new Set(['other']));
  expect(await principals(operator)).toEqual(new Set(['agent', 'other', 'operator']));
  expect((await node.ask('/v1/audit/events?principal=agent', { token: other })).status).toBe(403);

  expect((await node.ask('/v1/runtime/stop', { token: agent, body: {} })).status).toBe(403);
  expect((await node.ask('/v1/runtime/stop', { token: operator, body: {} })).json).toEqual({ stopped: true });
  expect((await node.done).status).toBe(0);
});

test('a caller cannot widen its profile or send a call elsewhere', async () => {
  const curate = (config) =>
    Object.assign(config, { mode: { default: 'curated' }, agents: { ...config.agents, defaultProfile: 'reader' } });
  const { node, api, agent, operator } = await securedRuntime({ change: curate });
  for (const wish of [{ mode: 'discover' }, { agentProfile: 'wide' }])
    expect(refusalOf(await node.execute('tickets:createTicket', { ...wish, body: { title: 'x' } }, agent))).toEqual([
      403,
      'curated_deny',
    ]);

  const elsewhere = await serve();
  const detours = [
    { options: { server: elsewhere.url } },
    { options: { pageUrl: `${elsewhere.url}/tickets` } },
    { options: { pageUrl: `${api.url}/pay/private` } },
    { options: { serverVariables: { host: 'localhost' } } },
    { options: { headers: [['X-Original-URL', '/pay/salaries']] } },
    { options: { validate: false }, args: { 'header.Host': 'localhost' } },
  ];
  for (const detour of detours) {
    const body = { toolId: LIST, args: {}, ...detour };
    expect(refusalOf(await node.ask('/v1/tools/call', { token: agent, body }))).toEqual([403, 'redirect_denied']);
  }
  const run = { workflowId: 'triage', inputs: { id: '1' }, options: { server: elsewhere.url } };
  expect((await node.ask('/v1/workflows/run', { token: agent, body: run })).status).toBe(403);
  expect([api.requests, elsewhere.requests]).toEqual([[], []]);
  expect((await node.ask('/v1/audit/events?reasonCode=redirect_denied', { token: operator })).json).toHaveLength(7);
});

test('each principal has its own rate limit', async () => {
  const limit = (config) => Object.assign(config.runtime.server, { rateLimit: { requests: 3, perSeconds: 3600 } });
  const { node, issuer, agent } = await securedRuntime({ change: limit });
  const replies = await Promise.all(Array.from({ length: 5 }, () => node.execute(LIST, {}, agent)));
  expect(replies.map(({ status }) => status).sort()).toEqual([200, 200, 200, 429, 429]);
  expect(Number(replies.find(({ status }) => status === 429).headers.get('retry-after'))).toBeGreaterThan(1000);
  expect((await node.execute(LIST, {}, await issuer.token('bundle:tickets', 'other'))).status).toBe(200);
  const client = clientOf(node, {}, { POSTERN_RUNTIME_TOKEN: await issuer.token('bundle:tickets') });
  expect(await client.run(['desk', 'tickets', 'list-tickets', '--json'])).toMatchObject({
    status: 4,
    json: { code: 'rate_limited' },
  });
});

test('a reload changes the issuer, and never opens an exposed runtime', async () => {
  const { node, box, config, agent } = await securedRuntime({ flags: ['--addr', '0.0.0.0:0'] });
  box.write({ '.cli.json': { ...config, runtime: {} } });
  await node.until(/old one stays in force.*needs authentication/);
  expect([(await node.execute(LIST)).status, (await node.execute(LIST, {}, agent)).status]).toEqual([401, 200]);
  box.write({ '.cli.json': { ...config, runtime: { server: { auth: (await startIssuer()).auth } } } });
  await expect.poll(async () => (await node.execute(LIST, {}, agent)).status, WAIT).toBe(401);
});

test('the address for MCP offers no way round its approvals or its filters', async () => {
  const open = await openRuntime(undefined, ['--mcp']);
  const narrowed = await securedRuntime({ flags: ['--mcp', '--read-only'] });
  const create = { args: { body: { title: 'a' } } };
  for (const { node, api, agent } of [open, narrowed]) {
    expect((await node.execute('tickets:closeTicket', { pathArgs: ['1'], approval: true }, agent)).status).toBe(404);
    expect((await node.execute('tickets:createTicket', create, agent)).text).toContain('serves only MCP');
    expect((await node.ask('/v1/approvals', { token: agent })).status).toBe(404);
    expect([(await node.ask('/readyz')).status, api.requests]).toEqual([200, []]);
    expect(node.output()).not.toContain('console');
  }
  const whole = await securedRuntime({ flags: ['--mcp'] });
  expect((await whole.node.execute('tickets:createTicket', create, whole.agent)).status).toBe(200);
  const stray = await open.box.run(['serve', '--mcp', '--server', 'http://127.0.0.1:1']);
  expect([stray.status, stray.stderr]).toEqual([2, expect.stringContaining('--server only with a spec')]);
});

test('a broken source holds up no one, and only those whose tokens reach it learn why', async () => {
  const script = 'test -e hang && touch hung && exec sleep 600; echo boom >&2; exit 3';
  const change = (config) => {
    config.mcpServers = { dead: { type: 'stdio', command: 'sh', args: ['-c', script] } };
  };
  const { node, box, issuer, agent } = await securedRuntime({ change });
  await node.until(/boom/);
  const owner = await issuer.token('bundle:dead');
  expect((await node.execute('dead:x', {}, owner)).text).toMatch(/boom\nNo call was sent/);
  const told = [
    await node.execute('dead:x', {}, agent),
    await node.ask('/v1/tools/explain?tool=dead+x', { token: agent }),
    await node.ask('/v1/tools/check', { token: agent, body: { command: ['dead', 'x'] } }),
  ];
  expect(told.map(({ status }) => status)).toEqual([404, 404, 404]);

  box.write({ hang: '' });
  const hasHung = async () => {
    expect((await node.ask('/v1/catalog/effective', { token: agent })).status).toBe(200);
    return existsSync(`${box.dir}/hung`);
  };
  await expect.poll(hasHung, { timeout: 60_000, interval: 200 }).toBe(true);
  const { failures } = (await node.ask('/v1/catalog/manifest', { token: owner })).json;
  expect(failures).toMatchObject([{ sourceId: 'dead', message: expect.stringContaining('boom') }]);
  expect(node.output().match(/boom/g)).toHaveLength(1);
});

test('MCP over HTTP is behind the same tokens and scopes', async () => {
  const { node, issuer } = await securedRuntime({ flags: ['--mcp'] });
  const refused = await node.ask('/mcp', { body: {} });
  const [, metadata] = /resource_metadata="([^"]+)"/.exec(refused.headers.get('www-authenticate'));
  expect([refused.status, await (await fetch(metadata)).json()]).toMatchObject([
    401,
    { authorization_servers: [issuer.url] },
  ]);

  const client = new Client({ name: 'test', version: '1' });
  const headers = { authorization: `Bearer ${await issuer.token('bundle:pay')}` };
  await client.connect(new StreamableHTTPClientTransport(new URL(`${node.url}/mcp`), { requestInit: { headers } }));
  onTestFinished(() => client.close());
  const use = async (name, input) => JSON.stringify(await client.callTool({ name, arguments: input }));
  expect(await use('call', { id: 'pay:listSalaries' })).toContain('/pay/salaries');
  expect(await use('call', { id: LIST })).toContain('authz_denied');
  expect(await use('search', { query: 'list tickets' })).not.toContain(LIST);
  expect(await use('describe', { id: LIST })).not.toContain('pageSize');
});

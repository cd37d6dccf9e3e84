import { fetch, ProxyAgent } from 'undici';
import { expect, test } from 'vitest';
import { plainAnswer } from '../mcp/support.mjs';
import { githubSpec } from '../support/cli.mjs';
import { BEARER, shopProject, shopSpec } from '../support/shop.mjs';
import { api, authority, INSPECTING, world } from './support.mjs';

const CONFIG = ['--config', '.cli.json'];
const OPEN = { defaults: { action: 'allow' } };
const DELETE = { method: 'DELETE' };

const CURATED = {
  mode: { default: 'curated' },
  curation: { toolSets: { reading: { allow: ['store:list*', 'tools:hello'] } } },
  agents: { defaultProfile: 'reader', profiles: { reader: { mode: 'curated', toolSet: 'reading' } } },
};

test("a raw request meets the rule for GitHub's operation, inside an inspected tunnel", async (context) => {
  const box = world();
  const server = await box.upstream(undefined, authority(context, box).issue('server', 'DNS:api.test'));
  const github = { source: 'github', server: server.at('') };
  box.write({
    '.cli.json': {
      cli: '1.0.0',
      mode: { default: 'discover' },
      sources: { github: { type: 'openapi', uri: githubSpec } },
      services: { github },
      policy: { deny: ['github:repos/delete'] },
    },
  });
  const guard = await box.guard(api({ tls_inspect: true }), [...CONFIG, ...INSPECTING], { log: '' });
  const send = (target, options) => guard.sendSecure(server.at(target), box.read('guard-ca.pem'), options);

  expect((await send('/repos/o/r')).status).toBe(200);
  for (const [target, options] of [
    ['/repos/o/r', DELETE],
    ['/x/../%72epos//o/r/?a=1', DELETE],
    ['/repos/o/r', { method: 'POST', headers: { 'x-http-method-override': 'DELETE' } }],
  ]) {
    expect(await send(target, options)).toMatchObject({
      status: 403,
      json: { reason_code: 'policy_deny', toolId: 'github:repos/delete' },
    });
  }
  expect((await send('/no/such/operation')).status).toBe(200);
  expect(server.requests.map(({ method }) => method)).toEqual(['GET', 'GET']);
  guard.child.kill();
  await guard.done;
  const records = (await box.run(['audit', 'list', '--json', '--limit', '50'])).json.filter(({ toolId }) => toolId);
  expect(records.slice(0, 2)).toMatchObject([
    { toolId: 'github:repos/get', decision: { action: 'allow' } },
    { toolId: 'github:repos/delete', decision: { action: 'deny', reason_code: 'policy_deny' } },
  ]);
});

test('in curated mode, only the listed tools of a server can be reached', async () => {
  const box = world();
  const server = await box.upstream();
  box.write(shopProject(server.at('/v1'), CURATED));
  const guard = await box.guard(OPEN, CONFIG);
  expect(await guard.outcome(server.at('/v1/lamps'))).toBe('200');
  for (const target of ['/v1/lamps/1', '/v1/unknown', '/v2/lamps'])
    expect(await guard.outcome(server.at(target))).toBe('403 curated_deny');
  expect(await guard.outcome(server.at('/v1/unknown', 'other.test'))).toBe('200');

  box.write(shopProject('https://api.test/v1', CURATED));
  guard.child.kill('SIGHUP');
  await guard.records(1, 'policy_reload');
  expect(await guard.tunnel('api.test:443')).toBe(403);

  box.write(shopProject(server.at('/v1')));
  guard.child.kill('SIGHUP');
  await guard.records(2, 'policy_reload');
  expect(await guard.outcome(server.at('/v1/lamps/1'))).toBe('200');
});

test('plain HTTP through a tunnel, as Node sends it, meets the rules too', async () => {
  const box = world();
  const server = await box.upstream();
  box.write(shopProject(server.at(''), { policy: { deny: ['store:createLamp'] } }));
  await box.run(['guard', 'init', '--out', 'starter.json']);
  for (const policy of [JSON.parse(box.read('starter.json')), api(), OPEN]) {
    const guard = await box.guard(policy, CONFIG, { log: '' });
    const dispatcher = new ProxyAgent(guard.url);
    const [read, write] = [
      await fetch(server.at('/lamps'), { dispatcher }),
      await fetch(server.at('/lamps'), { dispatcher, method: 'POST', body: '{}' }),
    ];
    expect([read.status, write.status, (await write.json()).toolId]).toEqual([200, 403, 'store:createLamp']);
    await expect(guard.secure(server.at('').replace('http', 'https'))).rejects.toThrow();
    await dispatcher.destroy();
  }
  expect(server.requests.map(({ method }) => method)).toEqual(['GET', 'GET', 'GET']);
  const unaware = await box.run(['guard', 'doctor', '--policy', 'starter.json']);
  expect(unaware.stderr).toContain('--config does not name it');
});

test("an operator's grant lets exactly that request through, once", async () => {
  const box = world();
  const server = await box.upstream();
  box.write(shopProject(server.at(''), { policy: { approveWrites: true } }));
  const guard = await box.guard(OPEN, CONFIG);
  const create = (name) =>
    guard.send(server.at('/lamps'), {
      body: JSON.stringify({ name }),
      headers: { 'x-request-id': `${Math.random()}` },
    });
  const { json } = await create('desk');
  expect(json).toMatchObject({
    reason_code: 'approval_required',
    toolId: 'store:createLamp',
    hint: expect.stringContaining(json.approvalId),
  });
  expect((await box.run(['approval', 'grant', json.approvalId])).status).toBe(0);
  expect([(await create('floor')).status, (await create('desk')).status, (await create('desk')).status]).toEqual([
    403, 200, 403,
  ]);
  expect(await guard.outcome(server.at('/not/in/the/spec'), DELETE)).toBe('403 approval_required');
  expect(server.requests.map(({ body }) => `${body}`)).toEqual(['{"name":"desk"}']);
  expect((await guard.records(4))[2]).toMatchObject({
    toolId: 'store:createLamp',
    approvalId: json.approvalId,
    approvedBy: expect.any(String),
  });
});

test("an MCP tools/call meets its tool's rule, in a batch too", async () => {
  const box = world();
  const tools = ['hello', 'wipe', 'write'].map((name) => ({ name, inputSchema: { type: 'object' } }));
  const server = await box.upstream((request) => {
    const reply = plainAnswer(request);
    if (reply.json?.result?.tools) reply.json.result.tools = tools;
    return reply;
  });
  const url = `${server.url}/mcp`;
  const policy = { deny: ['tools:wipe'], approvalRequired: ['tools:write'] };
  box.write({
    '.cli.json': {
      cli: '1.0.0',
      mode: { default: 'discover' },
      mcpServers: { tools: { type: 'streamable-http', url } },
      policy,
    },
  });
  const guard = await box.guard(OPEN, CONFIG);
  const call = (name, id = 1) => ({
    jsonrpc: '2.0',
    id,
    method: 'tools/call',
    params: { name, arguments: { path: 'private' } },
  });
  const post = (message) => guard.send(url, { body: JSON.stringify(message) });

  expect((await post(call('hello'))).json.result.content[0].text).toBe('hello there');
  expect((await post({ jsonrpc: '2.0', id: 1, method: 'tools/list' })).status).toBe(200);
  for (const message of [
    call('wipe'),
    [call('hello'), call('wipe')],
    call('unknown'),
    'no message',
    { ...call('hello'), Params: { name: 'wipe' } },
  ])
    expect((await post(message)).reason).toBe('policy_deny');
  await box.run(['approval', 'grant', (await post(call('write', 1))).json.approvalId]);
  expect((await post(call('write', 2))).status).toBe(200);
  expect(server.requests.filter(({ body }) => body.includes('wipe'))).toEqual([]);
  expect((await guard.records(3))[2]).toMatchObject({
    toolId: 'tools:wipe',
    structured_payload: { method: 'tools/call' },
  });
  expect((await guard.records(1, 'tool'))[0].tool).toMatchObject({
    name: 'tools:hello',
    parameters: { path: '[REDACTED]' },
    error_code: null,
  });
});

test("guard init writes a policy under which a placeholder reaches the catalog's secret, at its own server alone", async () => {
  const box = world({}, { SHOP_TOKEN: 'shop-real-token' });
  const server = await box.upstream();
  const secrets = { 'store.shopAuth': { type: 'env', value: 'SHOP_TOKEN' } };
  box.write({ ...shopProject('', { secrets }), 'shop.json': shopSpec(server.at(''), BEARER) });
  const { json } = await box.run(['guard', 'init', '--out', 'policy.json', '--json']);
  expect(json.placeholders).toEqual(['Authorization: Bearer OAG_PLACEHOLDER_STORE_SHOP_AUTH']);
  expect((await box.run(['guard', 'lint', 'policy.json'])).status).toBe(0);
  expect(await box.run(['guard', 'init', '--out', 'policy.json'])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('--force'),
  });

  const keyed = { headers: { authorization: 'Bearer OAG_PLACEHOLDER_STORE_SHOP_AUTH' } };
  const guard = await box.guard(undefined, CONFIG);
  expect(await guard.outcome(server.at('/lamps'), keyed)).toBe('200');
  expect(await guard.outcome(server.at('/lamps', 'other.test'))).toBe('403 no_match_default_deny');
  expect((await guard.send(server.at('/unknown'), keyed)).json.message).toContain('a call of its own service');
  const loose = await box.guard({ allow: [{ id: 'any', host: '*.test', secrets: ['STORE_SHOP_AUTH'] }] }, CONFIG);
  expect(await loose.outcome(server.at('/lamps', 'other.test'), keyed)).toBe('403 secret_materialization_failed');
  expect(server.requests.map(({ headers }) => headers.authorization)).toEqual(['Bearer shop-real-token']);
  const agent = await box.launchGuard(['--policy', 'policy.json', '--port', '0', ...CONFIG, '--', 'env']).done;
  expect([agent.stdout.includes('HTTP_PROXY'), agent.stdout.includes('SHOP_TOKEN')]).toEqual([true, false]);
});

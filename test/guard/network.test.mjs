import { createHmac } from 'node:crypto';
import { expect, test } from 'vitest';
import { startRedis } from '../support/redis.mjs';
import { api, PATIENCE, world } from './support.mjs';

const OPEN = { defaults: { action: 'allow' } };

test('a private address is refused, however it is wrapped, and a denied name is never looked up', async () => {
  const box = world();
  const server = await box.upstream();
  const addresses = [
    '10.1.2.3',
    '169.254.0.9',
    '100.64.0.1',
    '192.0.2.1',
    '224.0.0.1',
    '0.0.0.0',
    '::1',
    'fd00::1',
    'fe80::1',
  ];
  const wrapped = ['::ffff:10.0.0.1', '64:ff9b::a00:1', '2002:7f00:1::', '::7f00:1'];
  const guard = await box.guard({ ...OPEN, deny: [{ id: 'no', host: 'denied.test' }] }, [
    '--block-private-resolved-ips',
  ]);
  for (const address of [...addresses, ...wrapped]) {
    box.names({ 'api.test': ['2001:db8::1', address] });
    expect(await guard.outcome(server.at()), address).toBe('403 dns_resolved_private_range_blocked');
  }
  for (const host of ['127.0.0.1', '2130706433', '[::ffff:7f00:1]']) {
    expect(await guard.outcome(server.at('/', host))).toBe('403 dns_resolved_private_range_blocked');
  }
  expect(await guard.tunnel(`api.test:${server.port}`)).toBe(403);
  box.names({ 'none.test': [] });
  expect(await guard.outcome(server.at('/', 'none.test'))).toBe('403 dns_resolution_failed');
  expect(await guard.outcome(server.at('/', 'denied.test'))).toBe('403 denied_by_rule');
  expect(box.lookups()).not.toContain('denied.test');
  expect(box.dials()).toEqual([]);
});

test('a name is resolved once, and its addresses are tried in turn', async () => {
  const box = world();
  const server = await box.upstream();
  box.names({ 'api.test': ['127.0.0.2', '127.0.0.1'], 'none.test': [] });
  const guard = await box.guard({ defaults: { action: 'allow', enforce_dns_resolution: true } }, [
    '--block-ip-literals',
  ]);
  expect(await guard.outcome(server.at())).toBe('200');
  expect([box.lookups(), box.dials()]).toEqual([['api.test'], ['127.0.0.2', '127.0.0.1']]);
  // The idle connection goes to an address that the name no longer has.
  box.names({ 'api.test': ['127.0.0.2'] });
  expect(await guard.outcome(server.at())).toBe('502 upstream_connection_failed');
  expect(await guard.outcome(server.at('/', 'none.test'))).toBe('403 dns_resolution_failed');
  expect(await guard.outcome(server.at('/', '0177.1'))).toBe('403 raw_ip_literal_blocked');
});

test("the guard's own ports are refused, even in a dry run", async () => {
  const box = world();
  const guard = await box.guard(OPEN, ['--admin-port', '0', '--dry-run']);
  for (const port of [guard.port, guard.adminPort].map(box.open)) {
    expect(await guard.outcome(`http://api.test:${port}/healthz`)).toBe('403 own_port_blocked');
    expect(await guard.tunnel(`127.1:${port}`)).toBe(403);
  }
  expect(box.dials()).toEqual([]);
});

test('a redirect is judged, and never followed', async () => {
  const box = world();
  const server = await box.upstream(({ headers }) => ({ status: 302, headers: { location: headers['x-to'] } }));
  const guard = await box.guard(api({ paths: ['/open/*'] }), ['--enforce-redirect-policy', '--block-ip-literals']);
  const to = (location) => guard.outcome(server.at('/open/a'), { headers: { 'x-to': location } });
  expect(await to('b#part')).toBe('302');
  for (const location of ['../closed', '//other.test/open/a', 'ftp://api.test/open/a'])
    expect(await to(location)).toBe('403 redirect_target_denied');
  expect(await to('http://127.0.0.1/open/a')).toBe('403 raw_ip_literal_blocked');
  expect(server.requests).toHaveLength(5);
  expect((await guard.records(1))[0].redirect_chain).toMatchObject([
    { status: 302, target_host: 'api.test', target_path: '/open/b' },
  ]);
});

test('only a failed connect is retried; failures open the breaker, and probes close it', async () => {
  const box = world();
  const server = await box.upstream(({ target }) =>
    target === '/drop' ? { drop: true } : target === '/slow' ? undefined : { text: 'ok' },
  );
  const policy = {
    allow: [
      { id: 'slow', host: 'slow.test', read_timeout_ms: 50 },
      ...api({ retry: { max_retries: 2, retry_delay_ms: 1 } }).allow,
    ],
  };
  const flags = [
    '--circuit-breaker-threshold',
    '2',
    '--circuit-breaker-reset-ms',
    '1500',
    '--circuit-breaker-half-open-probes',
    '2',
  ];
  const guard = await box.guard(policy, flags);
  expect((await guard.send(server.at('/slow', 'slow.test'))).json.message).toContain('silent for 50 ms');
  expect(await guard.outcome(server.at('/drop'))).toBe('502 upstream_connection_failed');
  expect(server.requests.filter(({ target }) => target === '/drop')).toHaveLength(1);
  box.names({ 'api.test': ['127.0.0.2'] });
  const request = `GET ${server.at()} HTTP/1.1\r\nHost: a\r\n\r\n`;
  expect(await guard.raw(request + request)).toMatch(/^HTTP\/1.1 502.*HTTP\/1.1 503.*Retry-After: 2.*circuit_open/s);
  expect((await guard.records(3))[2].retry_count).toBe(2);
  expect(box.dials().filter((address) => address === '127.0.0.2')).toHaveLength(3);

  box.names({ 'api.test': ['127.0.0.1'] });
  await expect.poll(() => guard.outcome(server.at()), { ...PATIENCE, interval: 200 }).toBe('200');
  await guard.send(server.at());
  expect((await guard.records(3, 'circuit_breaker')).map(({ new_state }) => new_state)).toEqual([
    'open',
    'half_open',
    'closed',
  ]);
});

test('connections to a server are kept by default, and not with --pool-max-idle 0', async () => {
  const box = world();
  const server = await box.upstream();
  server.server.keepAliveTimeout = 600_000;
  const pooled = await box.guard(api(), ['--admin-port', '0']);
  const unpooled = await box.guard(api(), ['--admin-port', '0', '--pool-max-idle', '0']);
  for (const guard of [pooled, pooled, pooled, unpooled, unpooled]) await guard.send(server.at());
  expect(box.dials()).toHaveLength(3);
  expect((await pooled.admin('/admin/pool')).json).toEqual({
    ok: true,
    enabled: true,
    idle: 1,
    hits: 2,
    misses: 1,
    evictions: 0,
  });
  expect((await unpooled.admin('/admin/pool')).json).toEqual({ ok: true, enabled: false });
  server.server.closeIdleConnections();
  await expect
    .poll(async () => (await pooled.admin('/admin/pool')).json, PATIENCE)
    .toMatchObject({ idle: 0, evictions: 1 });
  expect(await pooled.outcome(server.at())).toBe('200');
});

const LIMITED = {
  defaults: { max_bytes_per_host_per_session: 10, max_tokens_per_session: 100 },
  allow: [
    { id: 'rare', host: 'rare.test', rate_limit: { requests_per_second: 0.001, burst: 2 } },
    { id: 'api', host: '*.test' },
  ],
};

async function expectLimits(server, one, other) {
  const rare = server.at('/', 'rare.test');
  expect([await one.outcome(rare), await other.outcome(rare)]).toEqual(['200', '200']);
  const limited = await one.send(rare);
  expect([limited.status, limited.reason, limited.headers['retry-after'] > 900]).toEqual([429, 'rate_limited', true]);

  expect(await one.outcome(server.at(), { body: '123456' })).toBe('200');
  expect(await other.outcome(server.at(), { body: '12345' })).toBe('403 data_budget_exceeded');
  expect(await other.outcome(server.at(), { body: ['12', '34'] })).toBe('200');
  expect(await one.outcome(server.at(), { body: ['1'] })).toBe('403 data_budget_exceeded');
  expect(await one.outcome(server.at('/', 'second.test'), { body: '12345' })).toBe('200');

  for (const guard of [one, other]) expect(await guard.outcome(server.at('/chat'))).toBe('200');
  expect(await one.outcome(server.at('/chat'))).toBe('403 token_budget_exceeded');
}

const modelServer = (box) =>
  box.upstream(({ target }) => ({
    json: target === '/chat' ? { usage: { input_tokens: 20, output_tokens: 30 } } : {},
  }));

test('rate limits and budgets hold', async () => {
  const box = world();
  const guard = await box.guard(LIMITED, ['--session', 's']);
  await expectLimits(await modelServer(box), guard, guard);
  expect((await guard.records(11))[9].token_usage).toEqual({
    prompt_tokens: 20,
    completion_tokens: 30,
    total_tokens: 50,
  });
});

test('guards on one Redis share limits, budgets and the log, and refuse without it', async (context) => {
  const redis = await startRedis(context);
  const box = world({}, { POSTERN_STATE: redis.url });
  box.open(Number(new URL(redis.url).port));
  const server = await modelServer(box);
  const start = () => box.guard(LIMITED, ['--session', 's'], { log: '' });
  const [one, other] = [await start(), await start()];
  await expectLimits(server, one, other);
  const listed = async () => (await box.run(['audit', 'list', '--json', '--limit', '50'])).json.length;
  await expect.poll(listed, PATIENCE).toBe(13);
  await redis.stop();
  expect(await one.outcome(server.at('/', 'rare.test'))).toBe('503 state_unavailable');
});

test('a session that asks too fast is stopped', async () => {
  const box = world();
  const server = await box.upstream();
  const guard = await box.guard(api(), ['--session', 's', '--velocity-spike-threshold', '0.05']);
  expect([await guard.outcome(server.at()), await guard.outcome(server.at())]).toEqual(['200', '200']);
  expect(await guard.send(server.at())).toMatchObject({
    status: 429,
    reason: 'velocity_spike_detected',
    headers: { 'retry-after': '60' },
  });
});

function signed(method, path, { key = 'shared-key', age = 0, agent } = {}) {
  const timestamp = Math.floor(Date.now() / 1000) - age;
  const signature = createHmac('sha256', key).update([method, 'api.test', path, timestamp].join('\n')).digest('hex');
  return {
    'x-oag-timestamp': timestamp,
    'x-oag-signature': `hmac-sha256=${signature}`,
    ...(agent && { 'x-oag-agent-id': agent }),
  };
}

test('a signed request names its agent, whose profile applies, but cannot replace --agent', async () => {
  const box = world();
  const server = await box.upstream();
  const policy = {
    ...api(),
    agent_profiles: [
      { id: 'shut', denied_rules: ['api'] },
      { id: 'small', max_body_bytes: 2, max_requests_per_minute: 1, tags: ['t'] },
    ],
  };
  const flags = ['--agent-signing-secret', 'shared-key'];
  const guard = await box.guard(policy, [...flags, '--require-signed-headers']);
  const get = (headers) => guard.outcome(server.at('/a?b=1'), { headers });
  expect(await get(signed('GET', '/a?b=1'))).toBe('200');
  for (const wrong of [
    {},
    signed('GET', '/a'),
    signed('GET', '/a?b=1', { age: 400 }),
    signed('GET', '/a?b=1', { key: 'other' }),
  ]) {
    expect(await get(wrong)).toBe('401 signature_invalid');
  }
  expect(await get(signed('GET', '/a?b=1', { agent: 'shut' }))).toBe('403 agent_profile_denied');
  expect(await guard.tunnel(`api.test:${server.port}`, signed('CONNECT', '', { agent: 'shut' }))).toBe(403);
  const small = { body: 'abc', headers: signed('POST', '/', { agent: 'small' }) };
  expect(await guard.outcome(server.at(), small)).toBe('403 agent_profile_body_too_large');
  expect(await guard.outcome(server.at(), small)).toBe('429 agent_profile_denied');
  expect((await guard.records(9))[8]).toMatchObject({ agent_id: 'small', agent_profile: 'small', tags: ['t'] });

  const fixed = await box.guard(policy, [...flags, '--agent', 'shut']);
  expect(await fixed.outcome(server.at(), { headers: signed('GET', '/', { agent: 'free' }) })).toBe(
    '403 agent_profile_denied',
  );
  expect(await fixed.outcome(server.at(), { headers: signed('GET', '/x') })).toBe('401 signature_invalid');
});

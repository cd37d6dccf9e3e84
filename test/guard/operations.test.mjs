import { createHmac, generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import http2 from 'node:http2';
import path from 'node:path';
import { expect, test } from 'vitest';
import { listen } from '../support/cli.mjs';
import { api, PATIENCE, world } from './support.mjs';

const POST = { method: 'POST' };
const CLOSED = { version: 1 };
const OPEN = { version: 1, ...api() };

test('the admin server answers its routes, to those with the token', async () => {
  const box = world({}, { OAG_ADMIN_TOKEN: 'admin-token' });
  const server = await box.upstream();
  const guard = await box.guard(api({ tags: ['b', 'a'] }), [
    '--admin-port',
    '0',
    '--admin-reload-cooldown-ms',
    '600000',
    '--watch',
  ]);
  const ask = (target, options) =>
    guard.admin(target, { ...options, headers: { authorization: 'Bearer admin-token', ...options?.headers } });
  await guard.send(server.at());
  await guard.send(server.at('/', 'other.test'));

  expect((await guard.admin('/healthz')).json).toMatchObject({
    status: 'ok',
    policy_hash: expect.stringMatching(/^\w{64}$/),
  });
  const refused = [
    guard.admin('/metrics'),
    ask('/other'),
    ask('/admin/reload'),
    ask('/metrics', { headers: { origin: 'http://page.test' } }),
  ];
  expect((await Promise.all(refused)).map(({ status }) => status)).toEqual([401, 404, 405, 403]);
  expect((await ask('/admin/audit')).json.decision_counts).toEqual({
    allow: 1,
    deny: 1,
    rate_limited: 0,
    dry_run_override: 0,
  });
  expect((await ask('/admin/tasks')).json.tasks).toMatchObject([
    { name: 'file_watcher', running: true, last_error: null },
  ]);
  const { text, headers } = await ask('/metrics');
  expect(headers['content-type']).toContain('version=0.0.4');
  for (const line of [
    'oag_requests_total{action="allow",reason_code="allowed_by_rule",rule_id="api",tags="a,b"} 1',
    'oag_request_duration_ms_bucket{le="30000"} 2',
    'oag_phase_duration_ms_count{phase="upstream_connect"} 1',
    'oag_pool_misses_total 1',
    'oag_audit_dropped_total 0',
  ]) {
    expect(text).toContain(line);
  }
  box.write({ 'policy.json': CLOSED });
  expect((await ask('/admin/reload', POST)).json).toMatchObject({ ok: true });
  expect(await ask('/admin/reload', POST)).toMatchObject({ status: 429, json: { retry_after_s: expect.any(Number) } });
  expect((await ask('/admin/policy')).json).toMatchObject({ allow_rule_count: 0, history: [{}, {}] });
  expect(await guard.records(11, 'admin_access')).toContainEqual(
    expect.objectContaining({ endpoint: '/metrics', source_ip: '127.0.0.1', allowed: false }),
  );
});

test('a failed reload keeps the old policy, and a reload under load drops no request', async () => {
  const box = world();
  const server = await box.upstream();
  const guard = await box.guard(api(), ['--admin-port', '0', '--admin-reload-cooldown-ms', '0']);
  box.write({ 'policy.json': { version: 1, allow: [{ id: 'a' }] } });
  expect(await guard.admin('/admin/reload', POST)).toMatchObject({
    status: 500,
    json: { error: expect.stringContaining('allow[0].host') },
  });

  const agent = new http.Agent({ keepAlive: true });
  const outcomes = [];
  let isLoading = true;
  const load = Array.from({ length: 8 }, async () => {
    while (isLoading) outcomes.push(await guard.outcome(server.at(), { agent }));
  });
  for (let turn = 1; turn <= 10; turn++) {
    box.write({ 'policy.json': { version: 1, ...api({ id: `turn-${turn}` }) } });
    guard.child.kill('SIGHUP');
    await expect.poll(() => box.read('audit.jsonl').includes(`"rule_id":"turn-${turn}"`), PATIENCE).toBe(true);
  }
  isLoading = false;
  await Promise.all(load);
  expect(new Set(outcomes)).toEqual(new Set(['200']));
  expect(await guard.records(outcomes.length)).toHaveLength(outcomes.length);
  expect((await guard.records(2, 'policy_reload')).slice(0, 2)).toMatchObject([
    { trigger: 'admin_endpoint', success: false, new_policy_hash: null },
    { trigger: 'signal', success: true, changed: true },
  ]);
});

test('--watch follows an included file that is saved by a rename, and a new order of rules', async () => {
  const [wide, narrow] = [{ id: 'wide', host: '*.test' }, ...api().allow];
  const box = world({ 'part.json': { allow: [wide, narrow] } });
  const server = await box.upstream();
  const guard = await box.guard({ includes: ['part.json'] }, ['--watch']);
  await guard.send(server.at());
  box.write({ saved: { allow: [narrow, wide] } });
  fs.renameSync(path.join(box.dir, 'saved'), path.join(box.dir, 'part.json'));
  const [reload] = await guard.records(1, 'policy_reload');
  expect(reload).toMatchObject({
    trigger: 'file_watcher',
    changed: true,
    new_policy_hash: reload.previous_policy_hash,
  });
  await guard.send(server.at());
  expect((await guard.records(2)).map(({ decision }) => decision.rule_id)).toEqual(['wide', 'api']);
});

test('a fetched policy replaces the file only once it has verified', async () => {
  const { publicKey, privateKey } = generateKeyPairSync('ed25519');
  const box = world({
    'public.pem': publicKey.export({ type: 'spki', format: 'der' }).toString('base64'),
    'private.pem': privateKey.export({ type: 'pkcs8', format: 'pem' }),
    'open.json': OPEN,
    'closed.json': CLOSED,
  });
  for (const name of ['open', 'closed'])
    await box.run([
      'guard',
      'bundle',
      '--policy',
      `${name}.json`,
      '--out',
      `${name}.bundle`,
      '--sign-key',
      'private.pem',
    ]);
  let served = 'closed.bundle';
  const source = await box.upstream(() => ({ text: box.read(served) }));
  const server = await box.upstream();
  const flags = [
    '--policy-url',
    source.url,
    '--policy-fetch-interval-s',
    '1',
    '--policy-public-key',
    'public.pem',
    '--policy-require-signature',
  ];
  const guard = await box.guard(undefined, flags);
  served = 'open.json';
  await expect.poll(() => box.read('audit.jsonl'), PATIENCE).toContain('not a signed bundle');
  expect([box.read('policy.json'), await guard.outcome(server.at())]).toEqual([
    box.read('closed.bundle'),
    '403 no_match_default_deny',
  ]);
  served = 'open.bundle';
  expect(await guard.records(1, 'policy_reload')).toMatchObject([{ trigger: 'policy_fetch', success: true }]);
  expect([box.read('policy.json'), await guard.outcome(server.at())]).toEqual([box.read('open.bundle'), '200']);
});

test('webhooks are signed, masked and tried again, for each kind of event', async () => {
  const box = world({}, { OAG_SECRET_KEY: 'real-value-1' });
  const hook = await box.upstream([{ status: 500 }, { status: 204 }]);
  const policy = {
    defaults: { outbound_credential_detection: true, content_inspection: { enable_builtin_patterns: true } },
    allow: [{ id: 'quiet', host: 'quiet.test', webhook_events: ['credential_detected'] }, ...api().allow],
  };
  const guard = await box.guard(policy, [
    ...['--webhook-url', hook.url, '--webhook-signing-secret', 'hook-key', '--circuit-breaker-threshold', '1'],
    ...['--admin-port', '0', '--admin-allowed-ips', '10.0.0.0/8', '--integrity-check-interval-s', '1'],
  ]);
  const posts = () => hook.requests.slice(1).map(({ body }) => JSON.parse(body));
  box.names({ 'api.test': [] });
  await guard.send(hook.at('/', 'quiet.test'), { body: 'sudo mode' });
  await guard.send(hook.at('/a?x=real-value-1'), { body: 'god mode' });
  await expect.poll(posts, PATIENCE).toMatchObject([
    {
      eventType: 'injection_detected',
      data: { host: 'api.test', method: 'POST', path: '/a?x=***', patterns: ['god_mode'] },
    },
  ]);
  await guard.send(hook.at(), { body: `ghs_${'a'.repeat(36)}` });
  await guard.send(hook.at());
  expect((await guard.admin('/healthz')).status).toBe(403);
  expect((await guard.records(1, 'integrity_check'))[0]).toMatchObject({ status: 'pass' });
  box.write({ 'policy.json': '{' });
  guard.child.kill('SIGHUP');
  const kinds = [
    'admin_denied',
    'circuit_open',
    'credential_detected',
    'injection_detected',
    'integrity_drift',
    'reload_failed',
  ];
  await expect.poll(() => [...new Set(posts().map(({ eventType }) => eventType))].sort(), PATIENCE).toEqual(kinds);
  for (const { headers, body } of hook.requests) {
    expect(headers['x-oag-signature']).toBe(`sha256=${createHmac('sha256', 'hook-key').update(body).digest('hex')}`);
  }
  const strict = await box.launchGuard(
    ['--policy', 'ok.json', '--port', '0', '--block-private-resolved-ips', '--webhook-url', hook.url],
    box.write({ 'ok.json': OPEN }),
  ).done;
  expect([strict.status, strict.stderr.includes('private address')]).toEqual([2, true]);
});

test('records and spans go to a collector over HTTP and gRPC, and the span goes upstream', async () => {
  const box = world();
  const [server, collector] = [await box.upstream(), await box.upstream()];
  const calls = {};
  const grpc = http2.createServer().on('stream', async (stream, headers) => {
    stream.on('data', (piece) => (calls[headers[':path']] = `${calls[headers[':path']]}${piece}`));
    await once(stream, 'end');
    stream.respond({ ':status': 200, 'content-type': 'application/grpc' }, { waitForTrailers: true });
    stream.on('wantTrailers', () => stream.sendTrailers({ 'grpc-status': '0' })).end(Buffer.alloc(5));
  });
  const endpoints = {
    otlp_http: `${collector.url}/v1/logs`,
    otlp_grpc: `http://127.0.0.1:${box.open(await listen(grpc))}`,
  };
  for (const [exporter, endpoint] of Object.entries(endpoints)) {
    const guard = await box.guard(api(), [
      '--otel-exporter',
      exporter,
      '--otel-endpoint',
      endpoint,
      '--otel-headers',
      'X-Token=otel-token',
    ]);
    await guard.send(server.at('/traced'), { headers: { traceparent: `00-${'a'.repeat(32)}-${'b'.repeat(16)}-01` } });
    guard.child.kill();
    expect((await guard.done).status).toBe(0);
  }
  const sent = (target) => collector.requests.filter((request) => request.target === target);
  const [span] = JSON.parse(sent('/v1/traces')[0].body).resourceSpans[0].scopeSpans[0].spans;
  expect(span).toMatchObject({ traceId: 'a'.repeat(32), parentSpanId: 'b'.repeat(16) });
  expect(span.attributes).toContainEqual({ key: 'url.path', value: { stringValue: '/traced' } });
  expect(server.requests[0].headers.traceparent).toBe(`00-${span.traceId}-${span.spanId}-01`);
  expect(
    sent('/v1/logs')
      .map(({ body }) => body)
      .join(),
  ).toContain('allowed_by_rule');
  expect(sent('/v1/logs')[0].headers['x-token']).toBe('otel-token');
  expect(Object.values(calls).map((bytes) => bytes.includes('/traced'))).toEqual([true, true]);
});

test('the log rotates, and nothing is sent while it cannot be written', async () => {
  const box = world({ 'folder/kept': '', file: 'not a folder' });
  const logs = path.join(box.dir, 'logs');
  const pointLogsAt = (name) => {
    fs.symlinkSync(name, `${logs}.new`);
    fs.renameSync(`${logs}.new`, logs);
  };
  pointLogsAt('folder');
  const server = await box.upstream();
  const guard = await box.guard(api(), ['--log-max-size-mb', '1', '--log-compress', '--log-max-files', '1'], {
    log: 'logs/audit.jsonl',
  });
  const fill = async () => {
    for (let turn = 0; turn < 5; turn++)
      await guard.raw(`GET ${server.at(`/${'a'.repeat(100_000)}`, 'no.test')} HTTP/1.1\r\nHost: a\r\n\r\n`);
    return fs.readdirSync(logs);
  };
  await expect.poll(fill, PATIENCE).toContain('audit.jsonl.1.gz');

  pointLogsAt('file');
  await expect.poll(() => guard.outcome(server.at()), PATIENCE).toBe('503 audit_unavailable');
  const sent = server.requests.length;
  expect([await guard.outcome(server.at()), server.requests.length]).toEqual(['503 audit_unavailable', sent]);
  pointLogsAt('folder');
  await expect.poll(() => guard.outcome(server.at()), PATIENCE).toBe('200');
});

test('a shutdown lets a request finish, and cuts one that outlasts the drain', async () => {
  const box = world();
  const waiting = [];
  const server = await box.upstream((_, response) => void waiting.push(response));
  const guard = await box.guard(api(), ['--admin-port', '0', '--drain-timeout-ms', '600000']);
  const reply = guard.send(server.at());
  await expect.poll(() => waiting.length, PATIENCE).toBe(1);
  const idle = guard.connect();
  guard.child.kill();
  await expect
    .poll(() => guard.admin('/healthz'), PATIENCE)
    .toMatchObject({ status: 503, json: { status: 'draining' } });
  await idle.closed;
  waiting[0].end('late');
  expect([(await reply).text, (await guard.done).status]).toEqual(['late', 0]);

  const hasty = await box.guard(api(), ['--drain-timeout-ms', '50'], { log: '/dev/stdout' });
  await hasty.tunnel(`api.test:${server.port}`);
  hasty.child.kill('SIGINT');
  const { status, stdout } = await hasty.done;
  expect([
    status,
    stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).event_type),
  ]).toEqual([0, ['startup', 'request']]);
});

test('the smaller flags take effect', async () => {
  const box = world({}, { MINE_KEY: 'real-value-1' });
  const [server, hook] = [await box.upstream(), await box.upstream()];
  const silentPort = await box.tcp((socket) => socket.resume());
  server.server.keepAliveTimeout = 600_000;
  const guard = await box.guard(
    { allow: [{ id: 'brief', host: 'brief.test', connect_timeout_ms: 20 }, ...api({ secrets: ['KEY'] }).allow] },
    [
      ...['--secret-prefix', 'MINE_', '--pool-idle-timeout-ms', '1', '--log-rotation-interval', 'daily'],
      ...['--otel-exporter', 'stdout', '--otel-service-name', 'mine', '--circuit-breaker-threshold', '1'],
      ...[
        '--webhook-url',
        hook.url,
        '--webhook-events',
        'admin_denied',
        '--admin-port',
        '0',
        '--admin-token',
        'admin-token',
      ],
    ],
  );
  await guard.send(server.at(), { headers: { 'x-key': 'OAG_PLACEHOLDER_KEY' } });
  expect(server.requests[0].headers['x-key']).toBe('real-value-1');
  const pool = async () =>
    (await guard.admin('/admin/pool', { headers: { authorization: 'Bearer admin-token' } })).json;
  await expect.poll(pool, PATIENCE).toMatchObject({ idle: 0, evictions: 1 });
  expect((await guard.send(`https://brief.test:${silentPort}/`)).json.message).toContain('no connection within 20 ms');
  await guard.admin('/metrics');
  guard.child.kill();
  expect((await guard.done).stdout).toMatch(/"service.name","value":\{"stringValue":"mine"/);
  expect(hook.requests.map(({ body }) => JSON.parse(body).eventType)).toEqual(['admin_denied']);

  const day = new Date('2020-01-02T12:00:00Z');
  fs.utimesSync(path.join(box.dir, 'audit.jsonl'), day, day);
  await box.guard(undefined, ['--log-rotation-interval', 'daily']);
  await expect.poll(() => fs.readdirSync(box.dir), PATIENCE).toContain('audit.jsonl.2020-01-02');
});

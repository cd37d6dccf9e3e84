import { once } from 'node:events';
import http from 'node:http';
import { expect, test } from 'vitest';
import { api, PATIENCE, world } from './support.mjs';

test('an allowed request is forwarded and recorded, and a denied one says why', async () => {
  const box = world();
  const server = await box.upstream();
  const policy = {
    ...api({ methods: ['GET', 'POST'], tags: ['ai'] }),
    deny: [
      { id: 'admin', host: 'api.test', paths: ['/admin*'] },
      { id: 'gone', host: 'old.test', reason_code: 'retired', error_response: { status: 410, body: 'déjà' } },
    ],
  };
  const guard = await box.guard(policy, ['--agent', 'bot', '--session', 's1', '--verbose']);
  const traceparent = `00-${'a'.repeat(32)}-${'b'.repeat(16)}-01`;

  expect(await guard.send(server.at('/v1?x=1'), { body: 'hello', headers: { traceparent } })).toMatchObject({
    status: 200,
    json: { ok: true },
  });
  expect((await guard.send(server.at('/admin'))).json).toEqual({ reason_code: 'denied_by_rule', rule_id: 'admin' });
  expect(await guard.outcome(server.at('/', 'other.test'))).toBe('403 no_match_default_deny');
  expect(await guard.send(server.at('/', 'old.test'))).toMatchObject({
    status: 410,
    text: 'déjà',
    headers: { 'content-type': 'text/plain' },
  });

  expect(server.requests).toMatchObject([
    { target: '/v1?x=1', body: Buffer.from('hello'), headers: { host: `api.test:${server.port}` } },
  ]);
  expect(box.lookups()).toEqual(['api.test']);
  const records = await guard.records(4);
  expect(records[0]).toMatchObject({
    schema_version: '3',
    agent_id: 'bot',
    session_id: 's1',
    request: {
      host: 'api.test',
      scheme: 'http',
      method: 'POST',
      path: '/v1?x=1',
      bytes_out: 5,
      resolved_ips: ['127.0.0.1'],
    },
    response: { status: 200, bytes_in: 11 },
    decision: { action: 'allow', rule_id: 'api', reason_code: 'allowed_by_rule' },
    trace: { trace_id: 'a'.repeat(32), span_id: 'b'.repeat(16), trace_flags: '01' },
    tags: ['ai'],
    token_usage: null,
  });
  expect(records[3]).toMatchObject({ response: null, decision: { action: 'deny', reason_code: 'retired' } });
  expect(await guard.records(1, 'startup')).toMatchObject([
    { config: { listen_host: '127.0.0.1', policy_path: 'policy.json' } },
  ]);
  expect(guard.output()).toMatch(/\] policy action=deny reason=denied_by_rule rule=admin/);
  expect((await box.run(['audit', 'verify', '--log', 'audit.jsonl'])).status).toBe(0);
});

test('the canonical host is dialled, and the path that was judged is sent', async () => {
  const box = world();
  const server = await box.upstream();
  const guard = await box.guard({ defaults: { action: 'allow' } });
  for (const host of ['API.Test.', '0x7f.1', '[::ffff:127.0.0.1]', 'b\xc3\xbccher.test']) {
    const reply = await guard.raw(
      `GET http://${host}:${server.port}/a/%2e%2E/%62%2Fc//d?q=%2e HTTP/1.1\r\nHost: elsewhere.test\r\n\r\n`,
    );
    expect(reply).toMatch(/^HTTP\/1.1 200/);
  }
  expect(server.requests.map(({ headers }) => headers.host.split(':')[0])).toEqual([
    'api.test',
    '127.0.0.1',
    '127.0.0.1',
    'xn--bcher-kva.test',
  ]);
  expect(new Set(server.requests.map(({ target }) => target))).toEqual(new Set(['/b%2Fc//d?q=%2e']));
  expect((await guard.records(1))[0].decision.reason_code).toBe('no_match_default_allow');
});

test('a request that two parsers could read differently is refused, and its connection closed', async () => {
  const box = world();
  const server = await box.upstream();
  const guard = await box.guard({ defaults: { action: 'allow' } });
  const start = `POST ${server.at()} HTTP/1.1\r\nHost: api.test\r\n`;
  const to = (url) => `GET ${url} HTTP/1.1\r\nHost: api.test\r\n\r\n`;
  const requests = [
    `${start}Content-Length: 4\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n`,
    `${start}Content-Length: 1\r\nContent-Length: 1\r\n\r\na`,
    `${start}Content-Length: +1\r\n\r\na`,
    `${start}Transfer-Encoding: gzip, chunked\r\n\r\n0\r\n\r\n`,
    `${start}Transfer-Encoding : chunked\r\n\r\n0\r\n\r\n`,
    `${start}Transfer-Encoding: chunked\r\n\r\n1\nab\r\n0\r\n\r\n`,
    `${start}X-A: 1\r\n folded\r\n\r\n`,
    `${start}X-A: 1\nX-B: 2\r\n\r\n`,
    `${start}X-A: ${'a'.repeat(8193)}\r\n\r\n`,
    `${start}${'X-A: 1\r\n'.repeat(256)}\r\n`,
    `${start}Host: api.test\r\n\r\n`,
    `GET ${server.at()} HTTP/1.1\r\n\r\n`,
    ...[
      '/a',
      server.at('/a#b'),
      server.at('/a\\b'),
      server.at('/a/..%2Fb'),
      server.at('/', 'me@api.test'),
      server.at('/', 'a..test'),
      'ftp://api.test/',
    ].map(to),
  ];
  for (const request of requests) {
    const reply = await guard.raw(request + to(server.at('/second')));
    expect(reply.match(/^HTTP\/1.1 \d+/gm), request).toEqual(['HTTP/1.1 400']);
    expect(reply).toContain('invalid_request');
  }
  expect(server.requests.filter(({ body, target }) => body.length > 1 || target === '/second')).toEqual([]);
});

test('an ambiguous, broken or missing reply is a 502, and one that is cut short ends as an error', async () => {
  const box = world();
  const replies = [
    'HTTP/1.1 200 OK\r\nContent-Length: 2\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n',
    'HTTP/1.1 200 OK\r\nContent-Length: 2\r\nContent-Length: 3\r\n\r\nabc',
    'HTTP/1.1 101 Switching Protocols\r\n\r\n',
    '',
    'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n3\r\nabc\r\n',
    'HTTP/1.1 103 Early Hints\r\n\r\nHTTP/1.0 200 OK\r\n\r\nuntil the close',
  ];
  const port = await box.tcp((socket) => socket.once('data', () => socket.end(replies.shift())));
  const guard = await box.guard(api(), ['--circuit-breaker-threshold', '9']);
  const url = `http://api.test:${port}/`;
  for (let turn = 0; turn < 4; turn++) expect(await guard.outcome(url)).toBe('502 upstream_connection_failed');
  expect(await guard.send(url)).toMatchObject({ status: 200, complete: false });
  expect(await guard.send(url)).toMatchObject({
    text: 'until the close',
    complete: true,
    headers: { 'transfer-encoding': 'chunked' },
  });
  expect((await guard.records(1))[0].decision).toMatchObject({
    action: 'deny',
    reason_code: 'upstream_connection_failed',
  });
});

test('hop-by-hop headers are dropped, rewrites apply in order, and each request gets an ID', async () => {
  const box = world();
  const headers = {
    'set-cookie': ['a=1', 'b=2'],
    connection: 'x-hop',
    'x-hop': '1',
    server: 'old',
    'x-powered-by': 'x',
  };
  const server = await box.upstream([{ headers, text: 'ok' }]);
  const rule = {
    header_rewrites: [
      { action: 'set', header: 'X-A', value: 'one' },
      { action: 'append', header: 'x-a', value: 2 },
      { action: 'remove', header: 'Cookie' },
    ],
    response_rewrites: [
      { action: 'remove_header', header: 'X-Powered-By' },
      { action: 'set_header', header: 'Server', value: 'new' },
    ],
  };
  const guard = await box.guard(api(rule), ['--inject-request-id', '--request-id-header', 'X-Trace']);
  const sent = {
    connection: 'x-mine',
    'x-mine': '1',
    'proxy-authorization': 'a',
    'x-oag-agent-id': 'a',
    te: 'gzip',
    cookie: 'c',
    'x-a': '0',
    'x-kept': '\xc3\xa0',
  };
  const reply = await guard.send(server.at(), { headers: sent });

  const [record] = await guard.records(1);
  expect(server.requests[0].headers).toEqual({
    host: `api.test:${server.port}`,
    'x-a': 'one, 2',
    'x-kept': '\xc3\xa0',
    'x-trace': record.request_id,
  });
  expect(record.request_id).toMatch(/^[\da-f-]{36}$/);
  expect(record.header_rewrites).toHaveLength(3);
  expect(reply.headers).toMatchObject({ 'set-cookie': ['a=1', 'b=2'], server: 'new' });
  expect(Object.keys(reply.headers).filter((name) => name.startsWith('x-'))).toEqual([]);
});

test('a chunked upload passes, its limit counts real bytes, and Expect is answered', async () => {
  const box = world();
  const server = await box.upstream();
  const policy = { allow: [{ id: 'small', host: 'small.test', max_body_bytes: 10 }, ...api().allow] };
  const guard = await box.guard(policy);
  expect(await guard.outcome(server.at(), { body: ['abc', 'def'] })).toBe('200');
  expect(await guard.outcome(server.at('/', 'small.test'), { body: ['12345', '67890'] })).toBe('200');
  expect(await guard.outcome(server.at('/', 'small.test'), { body: ['12345', '678901'] })).toBe('403 body_too_large');
  expect(await guard.outcome(server.at('/', 'small.test'), { body: 'x'.repeat(3_000_000) })).toBe('403 body_too_large');

  const client = guard.connect();
  client.socket.write(`PUT ${server.at()} HTTP/1.1\r\nHost: a\r\nExpect: 100-continue\r\nContent-Length: 4\r\n\r\n`);
  await client.until(/^HTTP\/1.1 100 Continue\r\n\r\n$/);
  client.socket.write(
    `lateHEAD ${server.at()} HTTP/1.1\r\nHost: a\r\n\r\nGET ${server.at()} HTTP/1.0\r\nHost: a\r\n\r\n`,
  );
  await client.closed;
  expect(client.text.match(/HTTP\/1.1 200/g)).toHaveLength(3);
  expect(client.text).toMatch(/Connection: close\r\n\r\n\{"ok":true\}$/);
  expect(server.requests.map(({ body }) => `${body}`)).toEqual(['abcdef', '1234567890', 'late', '', '']);
});

test('rules see headers and bodies', async () => {
  const box = world();
  const server = await box.upstream();
  const guard = await box.guard({
    allow: [
      { id: 'team', host: 'team.test', header_match: [{ header: 'X-Team', value: 'Core' }] },
      { id: 'model', host: 'model.test', body_match: { contains: ['model'], patterns: ['gpt-\\d'] } },
      { id: 'list', host: 'rpc.test', payload_match: [{ protocol: 'jsonrpc', method: '^tools/list$' }] },
      { id: 'graph', host: 'graph.test' },
    ],
    deny: [{ id: 'writes', host: 'graph.test', payload_match: [{ protocol: 'graphql', operation_type: 'mutation' }] }],
  });
  const rpc = (method) => ({ jsonrpc: '2.0', method });
  const post = (host, value) => guard.outcome(server.at('/', host), { body: JSON.stringify(value) });
  expect(await post('rpc.test', rpc('tools/list'))).toBe('200');
  expect(await post('rpc.test', [rpc('tools/list'), rpc('tools/call')])).toBe('403 no_match_default_deny');
  expect(await guard.outcome(server.at('/', 'team.test'), { headers: { 'x-team': 'CORE' } })).toBe('200');
  expect(await guard.outcome(server.at('/', 'team.test'))).toBe('403 no_match_default_deny');
  expect(await post('model.test', { model: 'gpt\u200b-4' })).toBe('200');
  expect(await post('model.test', { model: 'other' })).toBe('403 body_match_failed');
  expect(await post('graph.test', { query: '{ mutation }' })).toBe('200');
  for (const hidden of [
    { query: '# query\nfragment F on T { a } mutation { b }' },
    { query: 'query A { a } mutation B { b }', operationName: 'B' },
    [{ query: '{ a }' }, { query: 'mutation { b }' }],
    { query: 'mutation { b }', padding: 'x'.repeat(1_100_000) },
  ]) {
    expect(await post('graph.test', hidden)).toBe('403 denied_by_rule');
  }
  expect((await guard.records(1))[0].structured_payload).toMatchObject({ protocol: 'jsonrpc', method: 'tools/list' });
});

test('a pattern that backtracks is answered, or denies the request', async () => {
  const box = world();
  const server = await box.upstream();
  const guard = await box.guard({
    defaults: { action: 'allow' },
    deny: [
      { id: 'linear', host: 'api.test', body_match: { patterns: ['^(a+)+$'] } },
      { id: 'slow', host: 'slow.test', body_match: { patterns: ['^(?=(a+)+$)'] } },
    ],
  });
  const body = `${'a'.repeat(5000)}!`;
  expect(await guard.outcome(server.at(), { body })).toBe('200');
  expect(await guard.outcome(server.at('/', 'slow.test'), { body })).toBe('403 regex_failed');
  expect(await guard.outcome(server.at('/', 'slow.test'), { body: 'aaa' })).toBe('403 denied_by_rule');
});

test('events arrive as they are sent, also through scanning and redaction, and end when the client goes', async () => {
  const box = world();
  const streams = [];
  const server = await box.upstream((_, response) => {
    response.writeHead(200, { 'content-type': 'text/event-stream' }).flushHeaders();
    streams.push(response);
  });
  const filters = {
    response_body_match: { contains: ['forbidden'] },
    response_rewrites: [{ action: 'redact', pattern: 'id-\\d+' }],
  };
  const guard = await box.guard({ allow: [{ id: 'plain', host: 'plain.test' }, ...api(filters).allow] });
  for (const [host, shown] of [
    ['plain.test', 'id-7'],
    ['api.test', '[REDACTED]'],
  ]) {
    const request = http.get({ host: '127.0.0.1', port: guard.port, path: server.at('/', host) });
    const [response] = await once(request, 'response');
    const stream = streams.at(-1);
    for (const turn of [1, 2, 3]) {
      stream.write(`data: ${turn} id-7\n\n`);
      expect(`${(await once(response, 'data'))[0]}`).toBe(`data: ${turn} ${shown}\n\n`);
    }
    request.on('error', () => {}).destroy();
    const isEnded = () => {
      stream.write('data: more\n\n');
      return stream.destroyed;
    };
    await expect.poll(isEnded, PATIENCE).toBe(true);
  }
});

test('a dry run forwards what it would deny, without its secrets', async () => {
  const box = world({}, { OAG_SECRET_KEY: 'real-value-1' });
  const server = await box.upstream();
  const guard = await box.guard(
    { ...api({ secrets: ['KEY'] }), deny: [{ id: 'no', host: 'api.test', paths: ['/no'] }] },
    ['--dry-run'],
  );
  const headers = { 'x-key': 'OAG_PLACEHOLDER_KEY' };
  for (const target of ['/no', '/yes']) expect(await guard.outcome(server.at(target), { headers })).toBe('200');
  expect(server.requests.map((request) => request.headers['x-key'])).toEqual(['OAG_PLACEHOLDER_KEY', 'real-value-1']);
  expect(await guard.records(2)).toMatchObject([
    { decision: { action: 'deny', reason_code: 'denied_by_rule' }, dry_run_override: true, response: { status: 200 } },
    { dry_run_override: null },
  ]);
});

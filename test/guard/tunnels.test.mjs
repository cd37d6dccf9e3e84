import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { Duplex } from 'node:stream';
import tls from 'node:tls';
import { expect, test } from 'vitest';
import { api, authority, INSPECTING, PATIENCE, watched, world } from './support.mjs';

const REAL = 'sk-real-0123456789';
const KEYED = { headers: { authorization: 'Bearer OAG_PLACEHOLDER_KEY' } };

test('a tunnel passes a half-close on, outlives the time-out while it is busy, and logs its bytes', async () => {
  const box = world();
  const port = await box.tcp((socket) => {
    let ticks = 0;
    const tick = () =>
      ++ticks < 30 ? socket.write('.', () => setTimeout(tick, 100)) : socket.end(`got ${socket.bytesRead}`);
    socket.resume().on('end', tick).write('hello;');
  });
  const policy = {
    allow: [
      { id: 'idle', host: 'idle.test', read_timeout_ms: 50 },
      { id: 'web', host: 'web.test', methods: ['GET'] },
      ...api().allow,
    ],
  };
  const guard = await box.guard(policy, ['--read-timeout-ms', '2500']);
  const client = watched(await guard.tunnel(`api.test:${port}`));
  client.socket.end('12345');
  await client.closed;
  expect(client.text).toBe(`hello;${'.'.repeat(29)}got 5`);
  expect((await guard.records(1))[0]).toMatchObject({
    request: { method: 'CONNECT', scheme: 'https', path: '', bytes_out: 5 },
    response: { bytes_in: 40 },
  });

  await once((await guard.tunnel(`idle.test:${port}`)).resume(), 'end');
  expect(await guard.tunnel(`web.test:${port}`)).toBe(403);
  expect(await guard.raw(`CONNECT api.test:${port + 1} HTTP/1.0\r\n\r\n`)).toMatch(/^HTTP\/1.1 502/);
});

/** The first flight of a real client, cut into records of a few bytes each. */
async function splitHello(servername) {
  const hello = await new Promise((resolve) => {
    const ALPNProtocols = Array.from({ length: 40 }, (_, at) => `${at}`.padEnd(200, 'x'));
    tls.connect({ socket: new Duplex({ read() {}, write: resolve }), servername, ALPNProtocols }).on('error', () => {});
  });
  const records = [];
  for (let at = 5; at < hello.length; at += 3) {
    const piece = hello.subarray(at, at + 3);
    records.push(Buffer.from([22, 3, 1, 0, piece.length, ...piece]));
  }
  return Buffer.concat(records);
}

test('an opaque tunnel is closed if it asks for another host', async () => {
  const box = world();
  const received = [];
  const port = await box.tcp((socket) => socket.on('data', (piece) => received.push(piece)));
  const guard = await box.guard(api());
  for (const bytes of [await splitHello('other.test'), 'GET / HTTP/1.1\r\nHost: other.test\r\n\r\n']) {
    const socket = await guard.tunnel(`api.test:${port}`);
    socket.write(bytes);
    await new Promise((resolve) => socket.resume().on('end', resolve).on('close', resolve));
  }
  expect(received).toEqual([]);
  expect((await guard.records(2)).map(({ decision }) => decision.reason_code)).toEqual([
    'invalid_request',
    'invalid_request',
  ]);
  const hello = await splitHello('API.test');
  (await guard.tunnel(`api.test:${port}`)).write(hello);
  await expect.poll(() => Buffer.concat(received).equals(hello), PATIENCE).toBe(true);
});

test('each request in an inspected tunnel is judged afresh, under a certificate that strict clients accept', async (context) => {
  const box = world({}, { OAG_SECRET_KEY: REAL });
  const { ca, issue, openssl } = authority(context, box);
  const server = await box.upstream(undefined, issue('server', 'DNS:api.test,DNS:opaque.test,IP:127.0.0.1'));
  const rule = { tls_inspect: true, methods: ['GET'], paths: ['/v1/*'], secrets: ['KEY'] };
  const hosts = ['api.test', '127.0.0.1', 'misnamed.test'];
  const guard = await box.guard(
    { allow: [...hosts.map((host) => ({ id: host, host, ...rule })), { id: 'opaque', host: 'opaque.test' }] },
    INSPECTING,
  );
  const own = box.read('guard-ca.pem');
  expect(own).not.toContain('PRIVATE');

  expect((await guard.sendSecure(server.at('/v1/a'), own, KEYED)).status).toBe(200);
  expect((await guard.sendSecure(server.at('/v2/a'), own, KEYED)).reason).toBe('no_match_default_deny');
  expect((await guard.sendSecure(server.at('/v1/a'), own, { headers: { host: 'opaque.test' } })).reason).toBe(
    'invalid_request',
  );
  await expect(guard.secure(server.at(), own, { servername: 'opaque.test' })).rejects.toThrow();
  expect((await guard.sendSecure(server.at('/v1/a', 'misnamed.test'), own, KEYED)).json.message).toMatch(/altnames/);
  expect((await guard.sendSecure(server.at('/any', 'opaque.test'), ca)).status).toBe(200);
  expect(await guard.outcome(server.at('/v1/absolute'), KEYED)).toBe('200');
  expect(server.requests.map(({ target, headers }) => [target, headers.authorization])).toEqual([
    ['/v1/a', `Bearer ${REAL}`],
    ['/any', undefined],
    ['/v1/absolute', `Bearer ${REAL}`],
  ]);

  const serials = new Set();
  for (const [host, check] of [
    ['api.test', '-verify_hostname'],
    ['127.0.0.1', '-verify_ip'],
  ]) {
    const socket = await guard.secure(server.at('/', host), own, { ALPNProtocols: ['h2', 'http/1.1'] });
    const leaf = new X509Certificate(socket.getPeerCertificate().raw);
    box.write({ 'leaf.pem': leaf.toString() });
    expect(
      `${openssl(`verify -x509_strict -purpose sslserver ${check} ${host} -CAfile guard-ca.pem leaf.pem`)}`,
    ).toContain('OK');
    expect([socket.alpnProtocol, Date.parse(leaf.validFrom) < Date.now() - 60_000]).toEqual(['http/1.1', true]);
    serials.add(leaf.serialNumber);
  }
  expect(serials.size).toBe(2);

  await expect(guard.secure(server.at(), ca)).rejects.toThrow();
  await expect.poll(() => box.read('audit.jsonl'), PATIENCE).toContain('may not trust');
  const wary = await box.guard(api({ secrets: ['KEY'] }));
  expect(await wary.outcome(server.at('/v1/a'), KEYED)).toBe('502 upstream_connection_failed');
  expect(server.requests).toHaveLength(3);
});

test('under mTLS, only a client with a certificate is served, and it names the agent', async (context) => {
  const box = world({}, { OAG_MTLS_KEYSTORE_PASSWORD: 'store-pass' });
  const { ca, issue, openssl } = authority(context, box);
  issue('proxy', 'IP:127.0.0.1');
  openssl('pkcs12 -export -in proxy.pem -inkey proxy.key -out proxy.p12 -passout pass:store-pass');
  const server = await box.upstream();
  const flags = ['--mtls-ca-cert', 'ca.pem', '--mtls-keystore', 'proxy.p12'];
  const guard = await box.guard({ ...api(), agent_profiles: [{ id: 'shut.agent', allowed_rules: [] }] }, flags);
  const ask = async (identity) => {
    const client = watched(tls.connect({ host: '127.0.0.1', port: guard.port, ca, ...identity }));
    client.socket.write(`GET ${server.at()} HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n`);
    await client.closed;
    return client.text.slice(9, 12);
  };
  expect([await ask(issue('named')), await ask(issue('other', 'DNS:shut.agent')), await ask({})]).toEqual([
    '200',
    '403',
    '',
  ]);
  expect((await guard.records(2)).map(({ agent_id }) => agent_id)).toEqual(['named', 'shut.agent']);
  const wrong = await box.run([
    'guard',
    'doctor',
    '--policy',
    'policy.json',
    ...flags,
    '--mtls-keystore-password',
    'wrong-pass',
  ]);
  expect([wrong.status, wrong.stderr.includes('Cannot open proxy.p12')]).toEqual([2, true]);
});

/** A short frame. A mask of zeros leaves a client's text readable. */
const frame = (first, text, isMasked) =>
  Buffer.from([first, (isMasked ? 128 : 0) | text.length, ...(isMasked ? [0, 0, 0, 0] : []), ...Buffer.from(text)]);
const CLOSED_4403 = '\x11\x33';

function unmasked(text) {
  const bytes = Buffer.from(text, 'latin1');
  return `${bytes.subarray(6, 6 + (bytes[1] & 127)).map((byte, at) => byte ^ bytes[2 + (at % 4)])}`;
}

test('a WebSocket is relayed; inside an inspected tunnel it gets its secrets and is scanned', async (context) => {
  const box = world({}, { OAG_SECRET_KEY: REAL });
  const { issue } = authority(context, box);
  const [plain, secure] = [await box.upstream(), await box.upstream(undefined, issue('server', 'DNS:api.test'))];
  const peers = [];
  for (const { server } of [plain, secure]) {
    server.on('upgrade', ({ headers }, socket) => {
      peers.push(Object.assign(watched(socket), { headers }));
      socket
        .on('end', () => socket.end())
        .write('HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n');
    });
  }
  const scanned = {
    tls_inspect: true,
    secrets: ['KEY'],
    content_inspection: { enable_builtin_patterns: true },
    data_classification: { enable_builtin_patterns: true },
  };
  const guard = await box.guard({ allow: [{ id: 'plain', host: 'plain.test' }, ...api(scanned).allow] }, INSPECTING);
  async function upgrade(client, target, more = '') {
    client.socket.write(
      `GET ${target} HTTP/1.1\r\nHost: api.test\r\nConnection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Extensions: permessage-deflate\r\n${more}\r\n`,
    );
    await client.until(/^HTTP\/1.1 101 .*Upgrade: websocket\r\n\r\n/s);
    return [client, peers.at(-1)];
  }
  const inspected = async () =>
    upgrade(
      watched(await guard.secure(secure.at(), box.read('guard-ca.pem'))),
      '/',
      'Authorization: Bearer OAG_PLACEHOLDER_KEY\r\n',
    );

  let [client, peer] = await upgrade(guard.connect(), plain.at('/', 'plain.test'));
  client.socket.write(frame(0x81, 'god mode', true));
  peer.socket.write(frame(0x81, 'back'));
  await Promise.all([peer.until('god mode'), client.until('back')]);
  client.socket.end();
  expect((await guard.records(1))[0].web_socket_session).toMatchObject({
    frame_count: 2,
    client_frames: 1,
    server_frames: 1,
  });

  [client, peer] = await inspected();
  expect([peer.headers.authorization, peer.headers['sec-websocket-extensions']]).toEqual([`Bearer ${REAL}`, undefined]);
  client.socket.write(Buffer.concat([frame(0x01, 'good ', true), frame(0x80, 'day', true)]));
  await expect.poll(() => unmasked(peer.text), PATIENCE).toBe('good day');
  peer.socket.write(Buffer.concat([frame(0x01, REAL.slice(0, 5)), frame(0x80, REAL.slice(5))]));
  await client.until('OAG_PLACEHOLDER_KEY');
  peer.text = '';
  client.socket.write(Buffer.concat([frame(0x01, 'god ', true), frame(0x80, 'mode', true)]));
  await Promise.all([client.until(`${CLOSED_4403}injection_detected`), peer.closed]);
  expect(unmasked(peer.text)).toBe(`${CLOSED_4403}injection_detected`);

  [client, peer] = await inspected();
  peer.socket.write(frame(0x81, 'it is 078-05-1120'));
  await client.until(`${CLOSED_4403}sensitive_data_detected`);
  expect(client.text).not.toContain('078');
  const sessions = (await guard.records(5)).flatMap((record) => record.web_socket_session ?? []);
  expect(sessions.slice(1)).toMatchObject([
    { detected_patterns: ['god_mode'] },
    { data_classification_matches: ['ssn'] },
  ]);
});

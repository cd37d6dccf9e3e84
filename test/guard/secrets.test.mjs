import fs from 'node:fs';
import path from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { api, world } from './support.mjs';

const REAL = 'sk-real-0123456789';
const bearer = (id) => ({ headers: { authorization: `bearer OAG_PLACEHOLDER_${id}` } });

test('a placeholder is filled in only where its rule and its scope allow', async () => {
  const box = world(
    {},
    { OAG_SECRET_KEY: REAL, OAG_SECRET_KEY_VERSION: '7', OAG_SECRET_OTHER: 'other-value', OAG_SECRET_BAD: 'a\rb: c' },
  );
  const server = await box.upstream();
  const scopes = ['KEY', 'OTHER', 'BAD', 'ABSENT'].map((id) => ({ id, hosts: ['api.test'], paths: ['/v1/*'] }));
  const guard = await box.guard({ ...api({ secrets: ['KEY', 'BAD', 'ABSENT'] }), secret_scopes: scopes }, [
    '--verbose',
  ]);

  expect(
    await guard.outcome(server.at('/v1/a?k=OAG_PLACEHOLDER_KEY'), { ...bearer('KEY'), body: 'OAG_PLACEHOLDER_KEY' }),
  ).toBe('200');
  for (const [target, options] of [
    ['/v2/a', bearer('KEY')],
    ...['OTHER', 'BAD', 'ABSENT'].map((id) => ['/v1/a', bearer(id)]),
    ['/v1/a', { headers: { cookie: 'a=OAG_PLACEHOLDER_KEY' } }],
  ]) {
    expect(await guard.outcome(server.at(target), options)).toBe('403 secret_materialization_failed');
  }
  expect(server.requests).toMatchObject([
    {
      target: '/v1/a?k=OAG_PLACEHOLDER_KEY',
      headers: { authorization: `bearer ${REAL}` },
      body: Buffer.from('OAG_PLACEHOLDER_KEY'),
    },
  ]);
  await guard.send(server.at('/v1/a?x=other-value&access_token=never-seen-before&page=2'));
  const records = await guard.records(7);
  expect(records[0].secrets).toEqual({
    injection_attempted: true,
    injected: true,
    secret_ids: ['KEY'],
    secret_versions: { KEY: '7' },
  });
  expect(records[1].secrets).toMatchObject({ injection_attempted: true, injected: false });
  expect(records[6].request.path).toBe('/v1/a?x=***&access_token=***&page=2');
  expect(box.read('audit.jsonl') + guard.output()).not.toMatch(/sk-real|other-value|never-seen/);
});

test('a reply that echoes a secret gets the placeholder back', async () => {
  const box = world({}, { OAG_SECRET_KEY: REAL });
  const server = await box.upstream(({ target }, response) => {
    if (target === '/whole') return { headers: { 'x-echo': REAL }, text: `got ${REAL}` };
    if (target === '/gzip')
      return { headers: { 'content-encoding': 'gzip' }, base64: gzipSync(`got ${REAL}`).toString('base64') };
    if (target === '/unknown') return { headers: { 'content-encoding': 'zstd' }, text: REAL };
    for (const sign of `got ${REAL}`) response.write(sign);
    return response.end();
  });
  const guard = await box.guard(api({ secrets: ['KEY'] }));
  for (const target of ['/whole', '/gzip', '/split']) {
    expect(await guard.send(server.at(target), bearer('KEY'))).toMatchObject({
      text: 'got OAG_PLACEHOLDER_KEY',
      complete: true,
    });
  }
  expect((await guard.send(server.at('/whole'), bearer('KEY'))).headers).toMatchObject({
    'x-echo': 'OAG_PLACEHOLDER_KEY',
  });
  expect(await guard.outcome(server.at('/unknown'), bearer('KEY'))).toBe('502 upstream_connection_failed');
  expect(server.requests[0].headers['accept-encoding']).toBe('identity');
});

test('secrets come from files inside their folder, and follow a rotation', async () => {
  const utf16 = Buffer.from(`\ufeff${REAL} \r\n\r\n`, 'utf16le');
  const box = world({
    'conf/secrets/KEY.secret': utf16,
    'conf/secrets/KEY.secret.version': 'v2\n',
    'conf/secrets/EMPTY.secret': '\n',
    outside: REAL,
  });
  fs.symlinkSync(path.join(box.dir, 'outside'), path.join(box.dir, 'conf/secrets/LINK.secret'));
  const server = await box.upstream();
  const guard = await box.guard(api({ secrets: ['KEY', 'EMPTY', 'LINK'] }), [
    '--secret-provider',
    'file',
    '--config-dir',
    'conf',
  ]);
  await guard.send(server.at(), bearer('KEY'));
  box.write({ 'conf/secrets/KEY.secret': 'rotated-value' });
  await guard.send(server.at(), bearer('KEY'));
  for (const id of ['EMPTY', 'LINK'])
    expect(await guard.outcome(server.at(), bearer(id))).toBe('403 secret_materialization_failed');
  expect(server.requests.map(({ headers }) => headers.authorization)).toEqual([
    `bearer ${REAL}`,
    'bearer rotated-value',
  ]);
  expect((await guard.records(1))[0].secrets.secret_versions).toEqual({ KEY: 'v2' });
});

test('one OAuth token serves every id until it is due', async () => {
  const box = world();
  const server = await box.upstream();
  const provider = await box.upstream([{ status: 500, text: 'down' }, { json: { access_token: REAL } }]);
  const flags = [
    '--oauth2-token-url',
    provider.url,
    '--oauth2-client-id',
    'me',
    '--oauth2-client-secret',
    'client-pass',
    '--oauth2-scope',
    'a b',
  ];
  const guard = await box.guard(api({ secrets: ['A', 'B'] }), ['--secret-provider', 'oauth2', ...flags]);
  expect(await guard.outcome(server.at(), bearer('A'))).toBe('403 secret_materialization_failed');
  for (const id of ['A', 'B']) await guard.send(server.at(), bearer(id));
  expect(server.requests.map(({ headers }) => headers.authorization)).toEqual([`bearer ${REAL}`, `bearer ${REAL}`]);
  expect(provider.requests).toHaveLength(2);
  expect(Object.fromEntries(new URLSearchParams(`${provider.requests[1].body}`))).toEqual({
    grant_type: 'client_credentials',
    client_id: 'me',
    client_secret: 'client-pass',
    scope: 'a b',
  });
});

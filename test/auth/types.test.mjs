import http from 'node:http';
import { describe, expect, test } from 'vitest';
import { selfSigned } from '../support/certificates.mjs';
import { listen, needProgram, serve } from '../support/cli.mjs';
import { answer, CALL, expireIn, fail, filesHolding, meSpec, succeed, withProfile } from './support.mjs';

const keys = { type: 'api_key', source: 'plain:k 1', secret_source: 'plain:s2' };

test.each([
  ['two keys in a query', { ...keys, location: 'query' }, { target: '/me?api_key=k%201&api_secret=s2' }],
  [
    'named keys in a query',
    { ...keys, location: 'query', param_name: 'k', secret_param_name: 's' },
    { target: '/me?k=k%201&s=s2' },
  ],
  [
    'two keys in cookies',
    { ...keys, source: 'plain:k1', location: 'cookie' },
    { headers: { cookie: 'api_key=k1; api_secret=s2' } },
  ],
  ['two keys in headers', { ...keys, secret_header: 'X-S' }, { headers: { 'x-api-key': 'k 1', 'x-s': 's2' } }],
  [
    'a key with a prefix',
    { type: 'api_key', header: 'Authorization', prefix: 'Token ', source: 'plain:k' },
    { headers: { authorization: 'Token k' } },
  ],
  ['Basic with no password', { type: 'basic', source: 'plain:key:' }, { headers: { authorization: 'Basic a2V5Og==' } }],
  [
    'a token under its own name',
    { type: 'manual_token', credential_name: 'X-T', source: 'plain:t' },
    { headers: { 'x-t': 't' } },
  ],
  ['a file in UTF-16', { type: 'bearer', source: 'file:wide.txt' }, { headers: { authorization: 'Bearer from-file' } }],
])('sends %s', async (_, auth, sent) => {
  const api = await serve();
  const box = withProfile(api.url, { auth });
  box.write({ 'wide.txt': Buffer.from('\ufeff\r\nfrom-file \rsecond line\r\n', 'utf16le') });
  await succeed(box, CALL);
  expect(api.requests).toMatchObject([sent]);
});

test.each([
  [{ type: 'bearer', source: 'env:EMPTY' }, 3, 'the variable EMPTY is empty'],
  [{ type: 'bearer', source: 'file:absent.txt' }, 3, 'absent.txt: no such file'],
  [{ type: 'bearer', source: 'plain:' }, 3, 'its value is empty'],
  [{ type: 'bearer', source: 'store:other' }, 3, 'postern auth login other'],
  [{ type: 'bearer', source: 'keyring:app:token' }, 3, 'app/token'],
  [{ type: 'bearer', source: 'exec:touch ran' }, 3, 'allow_exec_secrets'],
  [{ type: 'bearer' }, 3, 'postern auth login shop'],
  [{ type: 'basic', source: 'plain:no-colon' }, 3, 'USER:PASSWORD'],
  [{ ...keys, secret_source: 'env:UNSET' }, 3, 'UNSET is not set'],
  [{ type: 'bearer', source: 'sk-pasted-by-mistake' }, 2, 'auth.source is not a source'],
  [{ type: 'baerer' }, 2, 'Did you mean bearer?'],
  [{ type: 'device_code', client_id_source: 'plain:a' }, 2, 'auth.token_url is missing'],
  [{ type: 'api_login' }, 2, 'auth.check_endpoint is missing'],
])('sends nothing for %j', async (auth, status, words) => {
  const api = await serve();
  const box = withProfile(api.url, { auth }, { env: { EMPTY: '' } });
  const { stderr } = await fail(box, CALL, status, words);
  expect(stderr).not.toMatch(/sk-pasted|no-colon/);
  expect(api.requests).toEqual([]);
});

test('a command gives the secret once allowed, and within its time', async () => {
  const api = await serve();
  const box = withProfile(api.url, { auth: { type: 'bearer', source: `exec:sh -c 'touch ran; echo "from command"'` } });
  await succeed(box, ['config', 'set', 'allow_exec_secrets', 'true']);
  await succeed(box, [...CALL, '--dry-run']);
  expect(() => box.read('ran')).toThrow();
  await succeed(box, CALL);
  expect(api.requests[0].headers.authorization).toBe('Bearer from command');
  box.setProfile({ auth: { type: 'bearer', source: 'exec:sleep 600' } });
  await fail(box, CALL, 3, 'did not end within 0.1 s', { env: { POSTERN_SECRET_TIMEOUT: '100' } });
});

test.for([true, false])('manual_token prompts once, and with persist %s', async (persist, context) => {
  needProgram(context, 'script');
  const api = await serve([{ headers: { link: '</me?page=2>; rel="next"' }, json: [1] }, { json: [2] }]);
  const box = withProfile(api.url, { auth: { type: 'manual_token', persist } });
  expect((await box.terminal([...CALL, '--no-input']).done).status).toBe(3);
  const running = box.terminal([...CALL, '--paginate']);
  await answer(running, [[/Enter the token/, 'typed-3c9f']]);
  expect(await running.done).toMatchObject({ status: 0, stdout: expect.not.stringContaining('typed-3c9f') });
  expect(api.requests.map(({ headers }) => headers.authorization)).toEqual(Array(2).fill('Bearer typed-3c9f'));
  expect((await box.run(CALL)).status).toBe(persist ? 0 : 3);
});

test('api_login stores only what the API has taken', async () => {
  const api = await serve(({ headers }) => ({ status: headers['x-k'] === 'good-key' ? 200 : 403, json: {} }));
  const auth = {
    type: 'api_login',
    check_endpoint: '/check',
    check_method: 'post',
    key_name: 'X-K',
    secret_name: 'X-S',
  };
  const box = withProfile(api.url, { auth });
  await fail(box, ['auth', 'login'], 3, '--with-token');
  await fail(box, ['auth', 'login', '--with-token'], 3, '/check returned 403', { stdin: 'wrong-key\nsecret\n' });
  expect(filesHolding(box.home, 'wrong-key')).toEqual([]);
  await succeed(box, ['auth', 'login', '--with-token'], { stdin: 'good-key\r\nsecret\r\n' });
  await succeed(box, CALL);
  expect((await succeed(box, ['auth', 'test'])).stdout).toBe('Auth OK  /check returned 200\n');
  const headers = { 'x-k': 'good-key', 'x-s': 'secret' };
  expect(api.requests.slice(1)).toMatchObject([
    { method: 'POST', target: '/check', headers },
    { target: '/me', headers },
    { target: '/check' },
  ]);
});

test('api_key_gen makes one key among parallel commands, and one for each profile', async () => {
  let made = 0;
  const api = await serve(({ target }) => ({ json: target === '/keys' ? { data: { key: `made-${++made}` } } : {} }));
  const auth = {
    type: 'api_key_gen',
    key_create_endpoint: '/keys',
    key_response_field: 'data.key',
    credential_name: 'X-Made',
  };
  const box = withProfile(api.url, { auth });
  box.write({ 'other.json': { spec: 'api.json', auth } });
  await Promise.all([1, 2, 3].map(() => succeed(box, CALL)));
  await succeed(box, ['-p', './other.json', ...CALL]);
  expect(api.requests.flatMap(({ headers }) => headers['x-made'] ?? [])).toEqual([
    'made-1',
    'made-1',
    'made-1',
    'made-2',
  ]);
});

describe('auth login finds the place of a pasted secret in the spec', () => {
  const key = (name, place = 'header') => ({ type: 'apiKey', in: place, name });
  const basic = { type: 'http', scheme: 'basic' };
  test.each([
    ['a key', { k: key('k', 'query') }, ['--with-token'], { target: '/me?k=piped' }],
    [
      'Basic',
      { k: key('k'), b: basic },
      ['--username', 'a', '--with-token'],
      { headers: { authorization: 'Basic YTpwaXBlZA==' } },
    ],
    ['the chosen scheme', { a: key('a'), b: key('b') }, ['--auth', 'b', '--with-token'], { headers: { b: 'piped' } }],
    ['no scheme', undefined, ['--with-token'], { headers: { authorization: 'Bearer piped' } }],
  ])('%s', async (_, schemes, flags, sent) => {
    const api = await serve();
    const box = withProfile(api.url, {}, { spec: meSpec(api.url, schemes) });
    await succeed(box, ['auth', 'login', ...flags], { stdin: 'piped\n' });
    await succeed(box, CALL);
    expect(api.requests).toMatchObject([sent]);
  });

  test('and keeps a key from an operation that wants a token', async () => {
    const api = await serve();
    const spec = { ...meSpec(api.url, { k: key('k'), t: { type: 'http', scheme: 'bearer' } }), security: [{ t: [] }] };
    const box = withProfile(api.url, {}, { spec });
    await succeed(box, ['auth', 'login', '--api-key', 'one']);
    await fail(box, CALL, 3, 'needs credentials: t');
    await fail(box, CALL, 3, 'auth login shop --auth t');
  });

  test('a key that the API needs, beside a token that it only declares', async () => {
    const api = await serve();
    const spec = { ...meSpec(api.url, { t: { type: 'http', scheme: 'bearer' }, k: key('k') }), security: [{ k: [] }] };
    const box = withProfile(api.url, {}, { spec });
    await succeed(box, ['auth', 'login', '--with-token'], { stdin: 'piped\n' });
    await succeed(box, CALL);
    expect(api.requests).toMatchObject([{ headers: { k: 'piped' } }]);
  });

  test('the scheme that is picked on a terminal', async (context) => {
    needProgram(context, 'script');
    const api = await serve();
    const box = withProfile(api.url, {}, { spec: meSpec(api.url, { k: key('k'), b: basic }) });
    const running = box.terminal(['auth', 'login']);
    await answer(running, [
      [/b \(basic\)/, '\u001b[B'],
      [/user name/, 'a'],
      [/password/, 'piped'],
    ]);
    expect((await running.done).status).toBe(0);
    await succeed(box, CALL);
    expect(api.requests).toMatchObject([{ headers: { authorization: 'Basic YTpwaXBlZA==' } }]);
  });

  test('two keys that are needed together', async () => {
    const api = await serve();
    const spec = { ...meSpec(api.url, { a: key('X-A'), b: key('b', 'query') }), security: [{ a: [], b: [] }] };
    const box = withProfile(api.url, {}, { spec });
    await succeed(box, ['auth', 'login', '--api-key', 'one', '--api-key', 'two']);
    await succeed(box, CALL);
    expect(api.requests).toMatchObject([{ target: '/me?b=two', headers: { 'x-a': 'one' } }]);
  });
});

test('a client certificate is shown to its own origin alone', async (context) => {
  const box = withProfile('https://127.0.0.1');
  const [tls, client] = [selfSigned(context, box), selfSigned(context, box, 'client')];
  const named = (_, response) => ({ json: { name: response.socket.getPeerCertificate().subject?.CN ?? null } });
  const options = { ...tls, ca: client.cert, requestCert: true, rejectUnauthorized: false };
  const [api, other] = [await serve(named, options), await serve(named, options)];
  const call = [...CALL, '--cacert', 'server.pem'];
  await succeed(box, ['profile', 'set', '--server', api.url, '--cert', 'client.pem', '--key', 'server.key']);
  await fail(box, call, 3, 'the key is of another certificate');
  await box.shell('openssl pkey -in client.key -aes256 -passout pass:sesame -out locked.key');
  await succeed(box, ['profile', 'set', '--key', 'locked.key']);
  await fail(box, call, 3, 'passphrase');
  const request = { client_cert: 'client.pem', client_key: 'locked.key', client_key_passphrase_source: 'plain:sesame' };
  box.setProfile({ base_url: api.url, request });
  expect((await succeed(box, call)).json.name).toBe('client');
  expect((await succeed(box, [...call, '--bearer-token', 'own'])).json.name).toBe('client');
  await fail(box, [...call, '--server', other.url], 3, '--allow-origin');
  expect((await succeed(box, [...call, '--server', other.url, '--bearer-token', 'own'])).json.name).toBe(null);
});

describe('token requests', () => {
  const machine = (url) => ({
    auth: {
      type: 'oauth2_client_credentials',
      token_url: `${url}/token`,
      client_id_source: 'plain:id',
      client_secret_source: 'plain:hush-81d7',
    },
  });
  const token = (value, rest) => ({ json: { access_token: value, ...rest } });

  test('go on after a sign-out if the profile holds the secret, and the sign-out says so', async () => {
    const box = withProfile('http://api.test', machine('http://idp.test'));
    expect((await succeed(box, ['auth', 'logout'])).stderr).toContain(
      'still signed in, by the credential from plain:***',
    );
  });

  test('go through the proxy', async () => {
    const seen = [];
    const proxy = http.createServer((request, response) => {
      seen.push(request.url);
      response.end('{"access_token":"by-proxy"}');
    });
    const box = withProfile('http://api.test', machine('http://idp.test'), {
      env: { HTTP_PROXY: `http://127.0.0.1:${await listen(proxy)}` },
    });
    await succeed(box, CALL);
    expect(seen).toEqual(['http://idp.test/token', 'http://api.test/me']);
  });

  test('trust --cacert', async (context) => {
    const api = await serve();
    const box = withProfile(api.url);
    box.setProfile(machine((await serve([token('over-tls')], selfSigned(context, box))).url));
    await fail(box, CALL, 5, 'not trusted');
    await succeed(box, [...CALL, '--cacert', 'server.pem']);
    expect(api.requests).toMatchObject([{ headers: { authorization: 'Bearer over-tls' } }]);
  });

  test('follow no redirect, and repeat no secret from a refusal', async () => {
    const other = await serve();
    const refusal = { status: 400, json: { error: 'invalid_request', error_description: 'bad hush-81d7' } };
    const idp = await serve([{ status: 307, headers: { location: other.url } }, refusal, { text: '<html>' }]);
    const box = withProfile(other.url, machine(idp.url));
    await fail(box, CALL, 3, 'HTTP 307');
    await fail(box, CALL, 3, 'invalid_request: bad ***');
    await fail(box, CALL, 3, 'no access_token');
    expect(other.requests).toEqual([]);
  });

  test('take a form for a reply, and answer a Basic challenge', async () => {
    const idp = await serve([
      { status: 401, headers: { 'www-authenticate': 'Basic realm="x"' } },
      { text: 'access_token=formed&scope=' },
      { json: {} },
    ]);
    await succeed(withProfile(idp.url, machine(idp.url)), CALL);
    expect(idp.requests.map(({ headers }) => headers.authorization)).toEqual([
      undefined,
      'Basic aWQ6aHVzaC04MWQ3',
      'Bearer formed',
    ]);
  });

  test('are made once for a 401 that stays', async () => {
    const [idp, api] = [await serve([token('first'), token('second')]), await serve([{ status: 401, json: {} }])];
    expect((await withProfile(api.url, machine(idp.url)).run(CALL)).status).toBe(1);
    expect(api.requests.map(({ headers }) => headers.authorization)).toEqual(['Bearer first', 'Bearer second']);
  });

  test('may fail while the old token still lasts, and are made anew for other scopes', async () => {
    const [idp, api] = [await serve([token('first'), { status: 503 }, token('wider')]), await serve()];
    const box = withProfile(api.url, machine(idp.url));
    await succeed(box, CALL);
    expireIn(box, 29_000);
    await succeed(box, CALL);
    box.setProfile({ auth: { ...machine(idp.url).auth, scopes: ['more'] } });
    await succeed(box, CALL);
    expect(api.requests.map(({ headers }) => headers.authorization)).toEqual([
      'Bearer first',
      'Bearer first',
      'Bearer wider',
    ]);
  });
});

test.each([
  ['access_denied', 'access_denied'],
  ['expired_token', 'The code expired'],
])('the device flow ends on %s', async (error, words) => {
  const code = { device_code: 'device-secret', user_code: 'WXYZ', verification_url: 'https://id.test/go', interval: 0 };
  const idp = await serve([
    { json: code },
    { json: { error: 'authorization_pending' } },
    { status: 400, json: { error } },
  ]);
  const auth = {
    type: 'device_code',
    device_authorization_url: idp.url,
    token_url: idp.url,
    client_id_source: 'plain:id',
  };
  const { stderr } = await fail(withProfile(idp.url, { auth }), ['auth', 'login', '--quiet'], 3, words);
  expect([stderr, idp.requests.length]).toEqual([
    expect.stringContaining('https://id.test/go and enter the code WXYZ'),
    3,
  ]);
});

test('Ctrl-C ends a waiting sign-in, and holds up no other', async (context) => {
  needProgram(context, 'script');
  const { url } = await serve();
  const box = withProfile(url, { auth: { type: 'oauth2_auth_code', authorization_url: url, token_url: url } });
  const running = box.terminal(['auth', 'login']);
  await running.until(/paste here/);
  await fail(box, CALL, 3, 'no sign-in');
  running.child.stdin.write('\u0003');
  expect((await running.done).status).toBe(130);
  await fail(box, ['auth', 'login'], 3, 'No sign-in came back', { env: { POSTERN_SIGN_IN_TIMEOUT: '1' } });
});

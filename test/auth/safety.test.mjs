import { describe, expect, test } from 'vitest';
import { sandbox, serve } from '../support/cli.mjs';
import { CALL, fail, filesHolding, meSpec, succeed, withProfile } from './support.mjs';

const SECRET = 'planted+9f/3e=71';
const BEARER = { main: { type: 'http', scheme: 'bearer' } };

describe('a credential stays with its origin', () => {
  const auth = { type: 'api_key', location: 'query', source: `plain:${SECRET}` };

  test('whatever --server or a variable says, unless --allow-origin names it', async () => {
    const [api, other] = [await serve(), await serve()];
    const box = withProfile(api.url, { auth });
    await fail(box, [...CALL, '--server', other.url], 3, `--allow-origin ${other.url}`);
    await fail(box, CALL, 3, 'was not sent', { env: { SPECLI_BASE_URL: other.url } });
    await fail(box, [...CALL, '--server', other.url, '--allow-origin', api.url], 3, 'was not sent');
    await fail(box, ['exec', 'api.json', 'getMe', '--server', other.url], 3, 'was not sent');
    await succeed(box, [...CALL, '--server', other.url, '--auth', 'none']);
    await succeed(box, [...CALL, '--server', other.url, '--allow-origin', `${other.url}/`]);
    expect(other.requests.map(({ target }) => target.includes('planted'))).toEqual([false, true]);
  });

  test('when a server variable moves the call', async () => {
    const [api, other] = [await serve(), await serve()];
    const spec = {
      ...meSpec(),
      servers: [{ url: 'http://127.0.0.1:{port}', variables: { port: { default: `${api.port}` } } }],
    };
    const box = withProfile(undefined, { auth }, { spec });
    await succeed(box, CALL);
    await fail(box, [...CALL, '--server-var', `port=${other.port}`], 3, 'was not sent');
    expect(other.requests).toEqual([]);
  });

  test('past a redirect and a next-page link', async () => {
    const other = await serve([{ json: [] }]);
    const api = await serve([
      { status: 307, headers: { location: `${other.url}/moved` } },
      { headers: { link: `<${other.url}/2>; rel="next"` }, json: [1] },
    ]);
    const box = withProfile(api.url, { auth: { type: 'api_key', source: `plain:${SECRET}` } });
    await succeed(box, CALL);
    await succeed(box, [...CALL, '--paginate']);
    expect(other.requests.map(({ target, headers }) => [target, headers['x-api-key']])).toEqual([
      ['/moved', undefined],
      ['/2', undefined],
    ]);
  });

  test("when the spec's server, or the profile's, changes after the sign-in", async () => {
    const [api, other] = [await serve(), await serve()];
    const box = withProfile(undefined, {}, { spec: meSpec(api.url, BEARER) });
    await succeed(box, ['auth', 'login', '--token', SECRET]);
    box.write({ 'api.json': meSpec(other.url, BEARER) });
    await fail(box, CALL, 3, 'postern auth login shop');
    await succeed(box, ['profile', 'set', '--server', other.url]);
    await fail(box, CALL, 3, `is for ${api.url}`);
    expect(other.requests).toEqual([]);
  });

  test('when its profile names no server, and a second spec asks for it', async () => {
    const [api, other] = [await serve(), await serve()];
    const box = sandbox({
      'a.json': meSpec(api.url, BEARER),
      'b.json': meSpec(other.url, BEARER),
      'open.json': meSpec(other.url),
    });
    await succeed(box, ['auth', 'token', '--set', '-'], { stdin: SECRET });
    await succeed(box, ['exec', 'a.json', 'getMe']);
    await fail(box, ['exec', 'b.json', 'getMe'], 3, 'was not sent');
    await succeed(box, ['exec', 'open.json', 'getMe']);
    expect([api, other].map(({ requests }) => requests.map(({ headers }) => headers.authorization))).toEqual([
      [`Bearer ${SECRET}`],
      [undefined],
    ]);
  });

  test('after a login that follows the spec of exec', async () => {
    const [api, other] = [await serve(), await serve()];
    const box = sandbox({ 'a.json': meSpec(api.url, BEARER), 'twin.json': meSpec(other.url, BEARER) });
    await succeed(box, ['exec', 'a.json', 'login'], { stdin: `${SECRET}\n` });
    expect((await succeed(box, ['exec', 'a.json', 'whoami', '--json'])).json.authenticated).toBe(true);
    await succeed(box, ['exec', 'a.json', 'getMe']);
    await fail(box, ['exec', 'twin.json', 'getMe'], 3, 'needs credentials');
    await fail(box, ['exec', 'a.json', 'getMe', '--server', other.url], 3, 'was not sent');
    await succeed(box, ['exec', 'a.json', 'logout']);
    await fail(box, ['exec', 'a.json', 'getMe'], 3, 'needs credentials');
    expect([api.requests.length, other.requests.length]).toEqual([1, 0]);
  });
});

test.each([
  ['a query key', { type: 'api_key', location: 'query', source: 'env:SECRET', check_endpoint: '/check' }],
  ['a password', { type: 'basic', source: `plain:user:${SECRET}` }],
  ['a stored token', { type: 'manual_token' }],
])('no command shows %s, though the API echoes it', async (_, auth) => {
  const api = await serve(({ target, headers }) => ({
    status: 400,
    json: { target, headers, decoded: auth.type === 'basic' && SECRET },
  }));
  const box = withProfile(api.url, { auth }, { env: { SECRET } });
  if (auth.type === 'manual_token') await succeed(box, ['auth', 'token', '--set', SECRET]);
  const lines = [
    ...['--verbose', '--json', '--dry-run', '--curl'].map((flag) => [...CALL, flag]),
    ...['status', 'test', 'list', 'store-show'].map((name) => ['auth', name, '--json', '-v']),
    ['profile', 'list'],
    ['config', 'show'],
  ];
  const output = (await Promise.all(lines.map((argv) => box.run(argv))))
    .map(({ stdout, stderr }) => stdout + stderr)
    .join('');
  expect(output).toContain('***');
  expect(output).not.toMatch(/planted|cGxhbnRlZ|dXNlcjpwbGFud/);
  expect(filesHolding(`${box.home}/.cache`, SECRET)).toEqual([]);
});

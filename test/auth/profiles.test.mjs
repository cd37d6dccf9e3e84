import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { sandbox, serve, specWith } from '../support/cli.mjs';
import { CALL, fail, meSpec, succeed, withProfile } from './support.mjs';

const active = async (box, options) => (await succeed(box, ['config', 'show'], options)).json.active_profile;

describe('path rules', () => {
  const get = { get: {} };
  const withId = (...names) => ({ parameters: names.map((name) => ({ name, in: 'path', required: true })), ...get });
  test.each([
    ['a common prefix goes', { '/v1/a': get, '/v1/b/c': get }, {}, ['a list', 'b c list']],
    ['each path keeps a segment', { '/v1/pets': get, '/v1/pets/{id}': withId('id') }, {}, ['pets get', 'pets list']],
    ['a single path keeps all', { '/v1/pets': { get: {}, head: {} } }, {}, ['v1 pets head', 'v1 pets list']],
    ['no segment is root', { '/': get, '/{a}/{b}/fields': withId('a', 'b') }, {}, ['fields list', 'root list']],
    ['stripping can be off', { '/v1/a': get, '/v1/b': get }, { auto_strip_prefix: false }, ['v1 a list', 'v1 b list']],
    [
      'a prefix is whole segments',
      { '/api/a': get, '/apiary': get },
      { strip_prefix: '/api' },
      ['a list', 'apiary list'],
    ],
    [
      'the filter comes first',
      { '/x/v2/a': get, '/x/v2/b': get, '/login': get },
      { include_prefix: ['/x/'], keep: ['v2'] },
      ['v2 a list', 'v2 b list'],
    ],
    [
      'words are as written',
      { '/Big_Cats': get, '/jobs/{id}:cancel': { ...withId('id'), get: undefined, post: {} } },
      {},
      ['Big_Cats list', 'jobs cancel create'],
    ],
    [
      'no operation is shadowed',
      { '/a/{x}': withId('x'), '/a/{x}/{y}': withId('x', 'y'), '/a/{x}/{y}/{z}': withId('x', 'y', 'z'), '/b': get },
      {},
      ['a get', 'a get-by-z', 'a get-get', 'b list'],
    ],
  ])('%s', async (_, paths, rules, commands) => {
    const box = withProfile('http://127.0.0.1', { path_rules: rules }, { spec: specWith(paths) });
    const under = async (words) => {
      const { json } = await succeed(box, ['api', ...words, '--help', '--json']);
      const found = json.map(({ name, operations }) =>
        operations ? under([...words, name]) : [[...words, name].join(' ')],
      );
      return (await Promise.all(found)).flat();
    };
    expect(await under([])).toEqual(commands);
  });
});

test('init fills server variables, reads standard input, and works from another folder', async () => {
  const api = await serve();
  const servers = [
    { url: '{scheme}://127.0.0.1:{port}/base', variables: { scheme: { default: 'http' }, port: { default: '1' } } },
  ];
  const box = sandbox({ 'elsewhere/.keep': '' });
  await succeed(box, ['init', '-s', '-', '-n', 'piped', '--server-var', `port=${api.port}`], {
    stdin: JSON.stringify({ ...meSpec(), servers }),
  });
  expect(JSON.parse(box.read('specli.json'))).toEqual({ default_profile: 'piped' });
  await succeed(box, CALL, { cwd: `${box.dir}/elsewhere` });
  expect(api.requests).toMatchObject([{ target: '/base/me' }]);
  await fail(box, ['init', '--spec', 'absent.json'], 2, 'absent.json');
  await fail(box, ['init', '-s', '-', '-n', '../out'], 2, 'cannot be the name', { stdin: JSON.stringify(meSpec()) });
});

test("init keeps a profile's settings, and does not hand its credential to another server", async () => {
  const box = withProfile('https://shop.test', { auth: { type: 'bearer', source: 'env:T' }, build: { name: 'kept' } });
  box.write({ 'twin.json': meSpec('https://twin.test') });
  await fail(box, ['init', '--spec', 'twin.json', '--name', 'shop'], 2, 'credential for another server');
  await succeed(box, ['init', '--spec', 'api.json', '--name', 'shop']);
  expect(JSON.parse(box.read(box.profileFile))).toMatchObject({ auth: { source: 'env:T' }, build: { name: 'kept' } });
});

test('two accounts for one API keep their own tokens', async () => {
  const api = await serve();
  const box = sandbox({ 'api.json': meSpec(api.url) });
  for (const name of ['work', 'home']) {
    await succeed(box, ['init', '--spec', 'api.json', '--name', name]);
    await succeed(box, ['auth', 'login', '--token', `of-${name}`]);
  }
  await succeed(box, CALL);
  await succeed(box, ['exec', 'api.json', 'getMe', '--profile', 'work']);
  await succeed(box, ['profile', 'use', 'work']);
  await succeed(box, CALL);
  await succeed(box, ['profile', 'rm', '--name', 'work']);
  await succeed(box, CALL);
  expect(api.requests.map(({ headers }) => headers.authorization.slice(10))).toEqual(['home', 'work', 'work', 'home']);
  await fail(box, ['auth', 'store-show', 'work'], 2, 'no profile "work"');
});

test('each way of choosing a profile outranks the one before', async () => {
  const box = sandbox();
  await fail(box, CALL, 2, 'postern init --spec');
  box.write({ '../home/.specli/profiles/only.json': {} });
  expect(await active(box)).toBe('only');
  await succeed(box, ['config', 'set', 'auto_select_single_profile', 'false']);
  await fail(box, CALL, 2, 'There are: only');
  box.write({ '../home/.config/specli/profiles.json': { profiles: [], defaultProfile: 'npm' } });
  expect(await active(box)).toBe('npm');
  await succeed(box, ['config', 'set', 'default_profile', 'user']);
  expect(await active(box)).toBe('user');
  box.write({ 'specli.json': { default_profile: './planted.json' }, 'planted.json': {} });
  await fail(box, CALL, 2, 'which');
  expect(await active(box, { env: { SPECLI_PROFILE: 'old' } })).toBe('old');
  expect(await active(box, { env: { SPECLI_PROFILE: 'old', POSTERN_PROFILE: 'new' } })).toBe('new');
});

test("specli for npm's list serves exec, in YAML too", async () => {
  const api = await serve();
  const schemes = { a: { type: 'http', scheme: 'bearer' }, b: { type: 'apiKey', in: 'header', name: 'b' } };
  const list = '../home/.config/specli/profiles.yaml';
  const box = sandbox({
    'api.json': meSpec('https://unused.test', schemes),
    [list]: ['defaultProfile: dev', 'profiles:', `- {name: dev, server: "${api.url}", authScheme: b}`, '- name: other'],
  });
  await succeed(box, ['auth', 'token', '--set', 'saved']);
  await succeed(box, ['exec', 'api.json', 'getMe']);
  expect(api.requests).toMatchObject([{ headers: { b: 'saved' } }]);
  await succeed(box, ['profile', 'set', 'dev', '--auth', 'a']);
  await succeed(box, ['profile', 'rm', 'dev']);
  expect((await succeed(box, ['profile', 'list'])).json).toMatchObject([{ name: 'other', active: true }]);
});

test('a profile for one spec leaves exec of another alone', async () => {
  const [api, other] = [await serve(), await serve()];
  const box = withProfile(api.url, { auth: { type: 'bearer', source: 'plain:mine' } });
  box.write({ 'other.json': specWith({ '/login': { post: { operationId: 'login' } } }, other.url) });
  await succeed(box, ['exec', 'other.json', 'login']);
  expect(other.requests.map(({ target, headers }) => [target, headers.authorization])).toEqual([['/login', undefined]]);
});

test("a profile's request settings hold, and a write is never repeated", async () => {
  const api = await serve([{ status: 503 }, { status: 503 }, { status: 503 }, { delayMs: 60_000 }]);
  const box = withProfile(
    api.url,
    { request: { max_retries: 1 } },
    { spec: specWith({ '/me': { get: {}, post: {} } }) },
  );
  expect((await box.run(CALL)).status).toBe(1);
  expect((await box.run(['api', 'me', 'create'])).status).toBe(1);
  expect(api.requests.map(({ method }) => method)).toEqual(['GET', 'GET', 'POST']);
  await succeed(box, ['profile', 'set', '--timeout', '0.2s', '--retries', '0']);
  expect((await box.run(CALL)).status).toBe(5);
});

test("auth add, list and remove edit specli's file in place", async () => {
  const api = await serve();
  const file = '../home/.config/specli/profiles/old.json';
  const box = sandbox({
    'api.json': meSpec(api.url),
    [file]: { name: 'old', spec: 'api.json', base_url: null, auth: null, mine: 1 },
  });
  await fail(box, ['auth', 'add', '-t', 'device_code'], 2, 'client_id_source is missing');
  const added = await succeed(box, ['auth', 'add', 'old', '-t', 'api_key', '--header', 'X-K', '-s', 'plain:added-key']);
  expect(added.stdout + added.stderr).toContain('postern auth test old');
  await succeed(box, CALL);
  expect(api.requests[0].headers['x-k']).toBe('added-key');
  expect((await succeed(box, ['auth', 'list'])).json).toEqual([
    { profile: 'old', type: 'api_key', source: 'plain:***' },
  ]);
  await succeed(box, ['auth', 'remove', 'old']);
  expect(JSON.parse(box.read(file))).toEqual({ name: 'old', spec: 'api.json', base_url: null, mine: 1 });
});

test("specli's stored credential counts until it expires, or is cleared", async () => {
  const api = await serve();
  const box = withProfile(api.url, { auth: { type: 'bearer', source: 'store:team' } });
  const file = '../home/.local/share/specli/credentials/team.json';
  box.write({
    [file]: { auth_type: 'manual_token', credential: 'inherited', expires_at: '2999-01-01T00:00:00+00:00' },
  });
  await succeed(box, CALL);
  expect((await succeed(box, ['auth', 'store-show', 'team'])).json).toMatchObject({
    type: 'manual_token',
    credential: '***',
    state: 'ready',
  });
  box.write({ [file]: { credential: 'inherited', expires_at: '2001-01-01T00:00:00' } });
  await fail(box, CALL, 3, 'has expired');
  await succeed(box, ['auth', 'store-clear', 'team']);
  expect(fs.existsSync(`${box.dir}/${file}`)).toBe(false);
});

test.each([
  ['{"spec": ', 'shop.json'],
  ['[]', 'not a JSON object'],
  ['{"format_version": 2}', 'newer postern'],
  ['{"spec": "api.json", "request": {"timeout": "soon"}}', 'request.timeout must be a number'],
  ['{"spec": "gone.json"}', 'gone.json: no such file'],
  ['{}', 'has no spec'],
])('a profile of %s is exit 2', async (text, words) => {
  const box = withProfile('http://127.0.0.1');
  fs.writeFileSync(box.profileFile, text);
  await fail(box, CALL, 2, words);
});

test("config set is typed, starts from specli's file, and shapes output", async () => {
  const api = await serve();
  const box = withProfile(api.url);
  box.write({
    '../home/.config/specli/config.json': { cache: { ttl_seconds: 5 } },
    '.cli.json': { cli: '1.0.0', mode: { default: 'discover' } },
  });
  await fail(box, ['config', 'set', 'output.pagr', 'no'], 2, 'Did you mean output.pager?');
  await fail(box, ['config', 'set', 'output.pager', 'perhaps'], 2, 'true or false');
  await fail(box, ['config', 'set', 'output.format', 'xml'], 2, 'Choose from');
  await succeed(box, ['config', 'set', 'output.format', 'yaml']);
  expect((await succeed(box, CALL)).stdout).toBe('ok: true\n');
  expect((await succeed(box, [...CALL, '--json'])).json.body).toEqual({ ok: true });
  const { json } = await succeed(box, ['config', 'show']);
  expect(json).toMatchObject({ output: { format: 'yaml' }, cache: { ttl_seconds: 5 } });
  expect(json.project).toContainEqual({
    path: 'mode.default',
    value: 'discover',
    file: `${box.dir}/.cli.json`,
    scope: 'project',
  });
  await succeed(box, ['config', 'reset']);
  expect((await succeed(box, ['config', 'show'])).json).toMatchObject({
    output: { format: 'auto' },
    cache: { ttl_seconds: 300 },
  });
});

test('inspect lists schemas', async () => {
  const schemas = {
    Pet: { allOf: [{ properties: { id: {} } }, { properties: { name: {} } }] },
    Tags: { type: 'array', items: { type: 'string' } },
  };
  const box = withProfile('http://127.0.0.1', {}, { spec: { ...meSpec(), components: { schemas } } });
  expect((await succeed(box, ['inspect', 'schemas'])).stdout).toBe(
    'SCHEMA  TYPE      PROPERTIES\nPet     object    id, name\nTags    string[]\n',
  );
  await succeed(box, ['-o', 'out.json', '--json', 'inspect', 'schemas']);
  expect(JSON.parse(box.read('out.json'))[0]).toEqual({ schema: 'Pet', type: 'object', properties: ['id', 'name'] });
});

test('the sample API has a profile, and leaves those of the user alone', async () => {
  const box = withProfile('http://127.0.0.1');
  expect((await succeed(box, ['--demo', 'profile', 'list'])).json).toMatchObject([{ name: 'demo', active: true }]);
  await succeed(box, ['--demo', 'api', 'tasks', 'list']);
  expect((await succeed(box, ['--demo', 'auth', 'test'])).stdout).toContain('returned 200');
});

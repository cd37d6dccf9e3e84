// `build generate`. An executable runs the same code, so what a program does is tested here, where it is cheap.
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { sandbox, serve, specWith } from '../support/cli.mjs';
import { BEARER, shopProfile, shopSpec } from '../support/shop.mjs';

/** Generates `lamp`, and gives a way to run it as another user would: in another home, with no spec. */
async function generated(files, ...flags) {
  const author = sandbox(files, { POSTERN_HOME: 'home' });
  const built = await author.run(['build', 'generate', '-n', 'lamp', ...flags]);
  expect(built.status, built.stderr).toBe(0);
  const user = sandbox({}, { POSTERN_KEYCHAIN: 'off' });
  fs.renameSync(path.join(author.dir, 'lamp'), path.join(user.dir, 'lamp'));
  for (const name of Object.keys(files)) fs.rmSync(path.join(author.dir, name));
  const run = (argv, options) => user.launch(process.execPath, ['lamp/bin/lamp.js', ...argv], options).done;
  return { run, user, built, index: () => fs.readFileSync(path.join(user.dir, 'lamp/dist/index.bin'), 'latin1') };
}

test('npm installs the package, and it calls its API under its own name', async () => {
  const { url, requests } = await serve([{ json: [{ id: 7 }] }]);
  const { user } = await generated({ 's.json': shopSpec(url) }, 's.json', '--cli-version', '2.1.0');
  const { stdout, stderr } = await user.shell(`
    npm pack --silent --offline ./lamp && rm -r lamp && npm install -g --silent --offline --prefix ./global ./lamp-2.1.0.tgz
    PATH=$PWD/global/bin:$PATH; lamp --version; lamp lamps list --page-size 2 --jq '.[0].id'`);
  expect([stdout, stderr]).toEqual(['lamp-2.1.0.tgz\nlamp 2.1.0\n7\n', '']);
  expect(requests.map(({ target }) => target)).toEqual(['/lamps?page_size=2']);
});

test('help, search, errors and completion speak of the program, and never of postern', async () => {
  const { run } = await generated({ 's.json': shopSpec('https://shop.invalid', BEARER) }, 's.json');
  const lines = [
    [[], /Usage: lamp <resource>[\s\S]*lamps \(5\)[\s\S]*search [\s\S]*auth [\s\S]*completion /],
    [['help', 'lamps', 'create'], /lamp lamps create --name NAME/],
    [['help', 'flags'], /--dry-run/],
    [['auth'], /lamp auth <command>/],
    [['auth', 'login', '--help'], /Usage: lamp auth login/],
    [['search', 'remove a lamp'], /^ {2}lamps delete [\s\S]*Next: lamp lamps delete --help/],
    [['__schema', '--json'], /"specSource":"embedded","cliName":"lamp"/],
    [['completion', 'show', 'bash'], /complete -F _lamp lamp/],
    [['__complete', '--word=', '--'], /^lamps\norders\nsearch\t.*\nauth\t.*\ncompletion/],
    [['__complete', '--word=s', '--', 'auth'], /^status/],
    [['lmaps', 'list'], /Did you mean lamps list\? See: lamp --help/],
    [['lamps', 'list'], /Run: lamp auth login/],
    [['auth', 'status'], /lamp/],
    [['auth', 'test'], /lamp auth login/],
    [['exec', 's.json'], /Unknown operation "exec"/],
  ];
  for (const [argv, pattern] of lines) {
    const { stdout, stderr } = await run(argv);
    expect(stdout + stderr, argv.join(' ')).toMatch(pattern);
    if (argv[1] !== 'flags') expect(stdout + stderr).not.toMatch(/(?<![/-])postern(?![/-])/);
  }
});

test('a token from auth login goes to the baked server alone, until logout', async () => {
  const [home, other] = [await serve(), await serve()];
  const { run } = await generated({ 's.json': shopSpec(undefined, BEARER) }, 's.json', '--server', `${home.url}/v2`);
  expect((await run(['auth', 'login', '--with-token'], { stdin: 'token-77aa01' })).status).toBe(0);
  expect((await run(['lamps', 'list'])).status).toBe(0);
  expect((await run(['lamps', 'list', '--server', other.url])).status).toBe(3);
  await run(['logout']);
  expect((await run(['lamps', 'list'])).status).toBe(3);
  expect(home.requests).toMatchObject([{ target: '/v2/lamps', headers: { authorization: 'Bearer token-77aa01' } }]);
  expect(other.requests).toEqual([]);
});

test('baked variables and the baked scheme are defaults that flags override', async () => {
  const securitySchemes = {
    first: { type: 'apiKey', in: 'header', name: 'X-First' },
    second: { type: 'apiKey', in: 'header', name: 'X-Second' },
  };
  const spec = shopSpec(undefined, {
    servers: [{ url: 'https://{region}.shop.invalid', variables: { region: { default: 'us', enum: ['us', 'eu'] } } }],
    security: [{ first: [] }, { second: [] }],
    components: { securitySchemes },
  });
  const { run } = await generated({ 's.json': spec }, 's.json', '--server-var', 'region=eu', '--auth', 'second');
  const preview = async (...flags) =>
    (await run(['lamps', 'list', '--api-key', 'key-123456', '-n', '--json', ...flags])).json;
  expect(await preview()).toMatchObject({ url: 'https://eu.shop.invalid/lamps', headers: { 'x-second': '***' } });
  expect(await preview('--server-var', 'region=us', '--auth', 'first')).toMatchObject({
    url: 'https://us.shop.invalid/lamps',
    headers: { 'x-first': '***' },
  });
});

const AUTH = {
  type: 'api_key',
  header: 'X-Key',
  source: 'env:LAMP_KEY',
  secret_source: 'plain:secret-4be1c9',
  check_endpoint: '/me',
};

test("a profile's rules and sign-in are baked in, and its plain: secret only when the flag says so", async () => {
  const { url, requests } = await serve();
  const files = shopProfile(url, { auth: AUTH, path_rules: { collapse: { '/lamps': 'stock' } } });
  const env = { LAMP_KEY: 'key-123456' };
  const careful = await generated(files);
  expect(careful.built.stderr).toContain('auth.secret_source is a plain: secret and was left out');
  expect(careful.index()).not.toMatch(/secret-4be1c9|shop\.json/);
  expect((await careful.run(['stock', 'list'], { env })).status).toBe(3);

  const { run } = await generated(files, '--bake-plain-secrets');
  for (const argv of [
    ['stock', 'list'],
    ['auth', 'test'],
  ])
    expect((await run(argv, { env })).status).toBe(0);
  const headers = { 'x-key': 'key-123456', 'x-api-secret': 'secret-4be1c9' };
  expect(requests).toMatchObject([
    { target: '/lamps', headers },
    { target: '/me', headers },
  ]);
});

test("the API's own search and auth come first, and the program's stay within reach", async () => {
  const paths = {
    '/search/books': { get: { operationId: 'books', tags: ['search'], summary: 'Look for a novel' } },
    '/auth/login': { post: { operationId: 'login', tags: ['auth'] } },
  };
  const { run } = await generated({ 's.json': specWith(paths, 'https://books.invalid', BEARER) }, 's.json');
  expect((await run(['search', 'books', '-n'])).stdout).toContain('GET https://books.invalid/search/books');
  expect((await run(['auth', 'login', '-n'])).stdout).toContain('POST https://books.invalid/auth/login');
  for (const argv of [
    ['search', 'a novel'],
    ['__search', 'books'],
  ])
    expect((await run(argv)).stdout).toContain('Look for a novel');
  expect((await run(['search', 'books'])).stderr).toContain('lamp __auth login');
  expect((await run(['__auth', 'token', '--set', 'token-77aa01'])).status).toBe(0);
});

test.each([
  [['s.json', '-n', 'a;b'], "command's name"],
  [['s.json', '--auth', 'oauth'], 'no security scheme "oauth"'],
  [['s.json', '--server', 'shop.invalid'], 'not a full HTTP address'],
  [['s.json', '--server', 'https://me:pw@shop.invalid'], 'holds a password'],
  [['s.json', '--cli-version', 'soon'], 'as a version'],
  [['s.json', '-n', 'mine'], 'holds other files'],
  [['s.json', '--source', 'absent'], 'no such file or folder'],
  [['-p', 'shop'], 'needs a name'],
])('build generate %j is refused, and writes nothing', async (argv, cause) => {
  const box = sandbox(
    { 's.json': shopSpec('https://shop.invalid'), 'mine/package.json': '{}', ...shopProfile('https://shop.invalid') },
    { POSTERN_HOME: 'home' },
  );
  const before = fs.readdirSync(box.dir);
  expect(await box.run(['build', 'generate', ...argv])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(cause),
  });
  expect([fs.readdirSync(box.dir), box.read('mine/package.json')]).toEqual([before, '{}']);
});

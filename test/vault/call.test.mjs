import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { needProgram, serve, specWith } from '../support/cli.mjs';
import { apixPage, apixVersion, gitRemote, jsonBody, operation, parameter, vaultBox } from './support.mjs';

const list = { type: 'array', items: { type: 'string' } };
const id = parameter('id', 'path');
const PATHS = {
  '/items/{id}': {
    put: operation('Replace', {
      operationId: 'replace',
      security: [{ key: [] }],
      parameters: [
        parameter('id', 'path', list, { style: 'matrix', explode: true }),
        parameter('tags', 'query', list, { style: 'pipeDelimited', explode: false }),
        parameter('filter', 'query', { type: 'object' }, { style: 'deepObject' }),
        parameter('version', 'header', { type: 'integer', default: 3 }, { required: true }),
        parameter('session', 'cookie'),
      ],
      requestBody: jsonBody({ $ref: '#/components/schemas/Item' }),
      responses: { 200: { description: 'OK', content: { 'application/vnd.item+json': {} } } },
    }),
  },
  '/charges': {
    post: operation('Charge', {
      operationId: 'charge',
      requestBody: {
        content: {
          'application/x-www-form-urlencoded': {
            schema: { properties: { source: { type: 'string' }, meta: { type: 'object' } } },
            encoding: { meta: { style: 'deepObject', explode: true } },
          },
        },
      },
    }),
  },
};
const COMPONENTS = {
  components: {
    securitySchemes: { key: { type: 'apiKey', in: 'query', name: 'key' } },
    schemas: { Item: { required: ['count'], properties: { count: { type: 'integer', maximum: 1e30 } } } },
  },
};

test('a route sends exactly what exec does, also after its vault has travelled by git', async (context) => {
  needProgram(context, 'git');
  const api = await serve();
  const box = vaultBox({ 'api.json': specWith(PATHS, `${api.url}/v1/`, COMPONENTS) });
  const remote = gitRemote(box, 'remote');
  await box.ok('import', 'api.json', '--name', 'shop', '--output', 'remote');
  await box.ok('registry', 'rebuild', '--path', 'remote');
  remote.commit();
  await box.ok('source', 'add', 'team', '--remote', remote.url);
  await box.ok('pull', 'shop', '--source', 'team');

  const rest = [
    '--filter',
    '{"a":{"b":1}}',
    '--session',
    'x y',
    '--count',
    '9007199254740993',
    '--api-key',
    'k3y-value',
  ];
  await box.ok('exec', 'api.json', 'replace', 'a,b', '--tags', 'x', '--tags', 'y', ...rest);
  await box.ok('call', 'shop/1/items/a,b/PUT', '-q', 'tags=x', '-q', 'tags=y', ...rest);
  await box.ok('call', 'shop:replace', 'a,b', '--tags', 'x,y', ...rest);
  const form = ['--source', 'core', '--meta', '{"k":"v"}'];
  await box.ok('exec', 'api.json', 'charge', ...form);
  await box.ok('call', '--source', 'team', 'shop/1/charges/POST', ...form);
  await box.ok('call', 'shop/1/charges/POST', ...form);
  const [put, , , post] = api.requests;
  expect(put.target).toMatch(/^\/v1\/items\/;id=a;id=b\?tags=x(\||%7C)y&filter/);
  expect(post.body.toString()).toBe('source=core&meta%5Bk%5D=v');
  expect(api.requests).toEqual([put, put, put, post, post, post]);

  expect((await box.run(['call', 'shop/1/items/a/PUT', '--count', '1'])).status).toBe(3);
  expect((await box.run(['call', 'shop/1/items/a/PUT', '--count', 'many', '--api-key', 'k'])).status).toBe(2);
  await box.ok('import', 'api.json', '--name', 'shop');
  expect(await box.run(['call', 'shop/1/charges/POST', '--source', 'team'])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('call --source team shop/1/charges/POST'),
  });
  expect(api.requests).toHaveLength(6);
});

test('values in a route find their templates', async () => {
  const paths = [
    '/zones/{zone_id}/records',
    '/zones/{zone}/rules',
    '/zones/all/count',
    '/files/{name}.{format}',
    '/files/{id}:copy',
    '/{tenant}/me',
  ];
  const box = vaultBox();
  await box.import('dns', Object.fromEntries(paths.map((one) => [one, { get: operation(one) }])));
  const rows = [
    [['zones/z1/rules/GET'], '/zones/z1/rules'],
    [['zones/all/records/get'], '/zones/all/records'],
    [['zones/{zone}/records/GET', '-p', 'zone_id=a/b'], '/zones/a%2Fb/records'],
    [['zones/a%2Fb c/records/GET'], '/zones/a%2Fb%20c/records'],
    [['zones/100%/records/GET', '-q', 'x=1', '-q', 'x=2=3'], '/zones/100%25/records?x=1&x=2%3D3'],
    [['zones/old/rules/GET', '-p', 'zone=new'], '/zones/new/rules'],
    [['files/a.b.json/GET'], '/files/a.b.json'],
    [['files/{name}.csv/GET', 'report'], '/files/report.csv'],
    [['files/7:copy/GET'], '/files/7:copy'],
    [['acme/me/GET'], '/acme/me'],
  ];
  for (const [[route, ...flags], sent] of rows)
    expect((await box.json('call', `dns/1/${route}`, ...flags, '--dry-run')).url).toBe(`http://api.test${sent}`);
  const refused = [
    ['zones/../rules/GET'],
    ['zones/%2e%2e/rules/GET'],
    ['zones/z/rules/GET', '-p', 'zoen=1'],
    ['zones/z/rules/GET', '--source', 'nowhere'],
    ['_metadata'],
  ];
  for (const [route, ...flags] of refused)
    expect((await box.run(['call', `dns/1/${route}`, ...flags, '--dry-run'])).status).toBe(2);
});

test('a call goes where its page says, since the page is what people review', async () => {
  const box = vaultBox();
  await box.import('shop', { '/items/{id}': { get: operation('Get', { parameters: [id] }) } });
  const page = 'apix/vaults/.local/shop/1/items/{id}/GET.md';
  box.write({ [page]: box.read(page).replace('http://api.test', 'http://staging.test/v2') });
  expect((await box.json('call', 'shop/1/items/7/GET', '-n')).url).toBe('http://staging.test/v2/items/7');
  fs.rmSync(path.join(box.dir, 'apix/vaults/.local/shop/1/_postern.json.gz'));
  expect((await box.json('call', 'shop/1/items/7/GET', '-n')).url).toBe('http://staging.test/v2/items/7');
});

test('policy and the log hold for a route as for any other call', async () => {
  const api = await serve();
  const box = vaultBox({
    '.cli.json': {
      cli: '1.0.0',
      mode: { default: 'discover' },
      sources: { shop: { type: 'openapi', uri: 'copy.json' } },
      services: { shop: { source: 'shop' } },
      policy: { deny: ['shop:remove'] },
    },
  });
  const item = {
    get: operation('Get', { operationId: 'get', parameters: [id] }),
    delete: operation('Remove', { operationId: 'remove', parameters: [id] }),
  };
  await box.import('copy', { '/items/{id}': item }, api.url);
  for (const argv of [['copy/1/items/7/DELETE'], ['shop:remove', '-p', 'id=7']])
    expect((await box.run(['call', ...argv])).status).toBe(4);
  await box.ok('call', 'copy/1/items/7/GET');
  await box.ok('call', 'shop:get', '8');
  expect(api.requests.map(({ target }) => target)).toEqual(['/items/7', '/items/8']);
  expect((await box.ok('audit', 'list', '--json')).match(/"shop:\w+"/g)).toEqual([
    '"shop:remove"',
    '"shop:remove"',
    '"shop:get"',
    '"shop:get"',
  ]);
  expect((await box.json('search', 'item')).map((hit) => hit.id).filter((one) => one.startsWith('shop:'))).toEqual([
    'shop:get',
  ]);
  expect(await box.ok('peek', 'shop:get')).toContain('postern call shop:get');
  expect((await box.run(['show', 'shop:remove'])).status).toBe(4);
});

const TABLE = ['| Name | Required | Type | Description |', '| :--- | :------: | :--- | :---------- |'];
const reference = (key) => `| \`Reference\` | N/A | [${key}](../../_components/parameters/${key}.md) |  |`;
const component = (key, place, required) => [
  `# Parameter: ${key}`,
  '',
  `- **Location**: ${place}`,
  `- **Required**: ${required}`,
  '- **Type**: string',
];

function apixVault(baseUrl) {
  const folder = 'apix/vaults/core/old/v1';
  const pages = {
    'repos/{repo_id}/POST.md': apixPage(
      'POST',
      `${baseUrl}/repos/{repo_id}`,
      'Fork: the "repo" <b>now</b>',
      '## Query Parameters',
      ...TABLE,
      reference('repo-id'),
      reference('since'),
      reference('X-Tenant'),
      '| `page` | No | integer | a \\| b<br/>c |',
      '| `ids` | No | array<string> | *Serialization: style=Form, explode=false* |',
      '## Request Body',
      '',
      '[Fork](../../_components/schemas/Fork.md)',
      '## Responses',
    ),
    'repos/GET.md': apixPage('GET', `${baseUrl}/repos`, 'List repos', '## Request Body', '', '_(None)_'),
    '_components/schemas/Fork.md': [
      ['type: "object"'],
      ['# Fork', '## Properties', ...TABLE, '| `owner` | Yes | [Owner](Owner.md) |  |', '| `note` | No | string |  |'],
    ],
    '_components/schemas/Owner.md': [
      ['type: "object"'],
      ['# Owner', '## Properties', ...TABLE, '| `login` | Yes | string |  |'],
    ],
    '_types/Legacy.md': [['type: "object"'], ['# Legacy', '## Properties', ...TABLE, '| `size` | Yes | integer |  |']],
  };
  return vaultBox({
    ...apixVersion(folder, baseUrl, pages, 'apiKey (header: X-Key) | bearer (JWT)'),
    [`${folder}/broken/GET.md`]: 'no frontmatter',
    [`${folder}/binary/GET.md`]: Buffer.from([0x23, 0x20, 0xe9, 0xe9]),
    [`${folder}/_components/parameters/repo-id.md`]: component('repo-id', 'path', 'Yes'),
    [`${folder}/_components/parameters/since.md`]: component('since', 'query', 'Yes'),
    [`${folder}/_components/parameters/X-Tenant.md`]: component('X-Tenant', 'header', 'Yes'),
  });
}

test("apix's pages are read through their links, and one broken page spoils no other", async () => {
  const box = apixVault('http://old.test');
  expect(await box.ok('peek', 'old/v1/repos/{repo_id}/POST')).toContain(
    'Path: repo_id\nQuery: since\nHeader: X-Tenant\nBody: owner ({login})\n',
  );
  expect(await box.ok('peek', 'old/v1/_types/Legacy')).toContain('size (integer)');
  for (const argv of [
    ['ls', 'old/v1'],
    ['search', 'list repositories'],
  ]) {
    const { status, stdout, stderr } = await box.run(argv);
    expect([status, stdout.includes('List repos'), stderr.match(/broken|binary/g)]).toEqual([
      0,
      true,
      ['binary', 'broken'],
    ]);
  }
  expect((await box.run(['call', 'old/v1/broken/GET'])).status).toBe(2);
  box.write({
    'apix/vaults/core/old/v1/repos/PUT.md': [
      '---',
      'method: PUT',
      'url: http://old.test/repos',
      '---',
      '# Polish repos',
    ],
  });
  expect(await box.ok('search', 'polish')).toContain('old/v1/repos/PUT');
});

test("apix's pages are called as they are", async () => {
  const api = await serve();
  const box = apixVault('/api/v3');
  const bytes = Buffer.from([0xff, 0x00, 0xfe]);
  box.write({ 'raw.bin': bytes });
  expect(await box.run(['call', 'old/v1/repos/GET'])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('--server'),
  });
  await box.ok('call', 'old/v1/repos/GET', '--server', `${api.url}/other`, '--api-key', 'k3y-value');
  await box.ok(
    'call',
    'old/v1/repos/7/POST',
    '--server',
    api.url,
    '-q',
    'page=1,2',
    '-d',
    '@raw.bin',
    '-H',
    'Content-Type: image/png',
  );
  await apixVault('http://{host}/').ok('call', 'old:get:/repos', '--server-var', `host=127.0.0.1:${api.port}`);
  expect(api.requests).toMatchObject([
    { target: '/other/repos', headers: { 'x-key': 'k3y-value' } },
    { target: '/repos/7?page=1%2C2', headers: { 'content-type': 'image/png' }, body: bytes },
    { target: '/repos' },
  ]);
  const joined = await box.json('call', 'old/v1/repos/7/POST', '--ids', 'a', '--ids', 'b', '--server', api.url, '-n');
  expect(joined.url).toBe(`${api.url}/repos/7?ids=a,b`);
  expect(api.requests[0].headers).not.toHaveProperty('content-type');
});

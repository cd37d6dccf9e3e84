import fs from 'node:fs';
import path from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { needProgram, root, serve, specWith } from '../support/cli.mjs';
import { jsonBody, operation, parameter, snapshot, vaultBox } from './support.mjs';

const LOCAL = 'apix/vaults/.local';
const SIDECAR = `${LOCAL}/shop/1/_postern.json.gz`;
const orders = { '/orders': { get: operation('List orders') } };

const manyPaths = (count) =>
  Object.fromEntries(Array.from({ length: count }, (_, at) => [`/things${at}`, { get: operation(`Thing ${at}`) }]));

test('every operation and type keeps a file of its own, whatever it is called', async () => {
  const paths = [
    '/a',
    '/a/',
    '/A',
    '/',
    '/..',
    '/.git/config',
    '/.well-known/keys',
    '/a/GET.md',
    '/_components/schemas',
    '/_metadata.md',
    '/a\\b',
    `/${'long'.repeat(100)}`,
    '/line\nbreak',
  ];
  const schemas = {
    Item: { description: 'upper' },
    item: { description: 'lower' },
    '../../../../escape': { description: 'far' },
  };
  const box = vaultBox();
  await box.import(
    'odd',
    Object.fromEntries(paths.map((one, at) => [one, { get: operation(`Route ${at}`) }])),
    'http://api.test',
    {
      info: { title: 'Odd', version: '../../v' },
      components: { schemas },
    },
  );
  const [{ versions }] = await box.json('ls');
  expect(versions).toEqual([{ version: '%2E.%2F..%2Fv', route_count: paths.length }]);
  const files = Object.keys(snapshot(path.join(box.dir, 'apix')));
  expect(files.filter((file) => !file.startsWith('vaults/.local/odd'))).toEqual([
    'vaults',
    'vaults/.local',
    'vaults/.local/registry.json',
  ]);
  const pages = files.filter((file) => fs.statSync(path.join(box.dir, 'apix', file)).isFile() && file.endsWith('.md'));
  expect(new Set(pages.map((file) => file.toLowerCase())).size).toBe(paths.length + 4);
  const urlOf = async (route) => (await box.json('call', `odd/${versions[0].version}/${route}`, '--dry-run')).url;
  expect(await urlOf('a/GET')).toBe('http://api.test/a');
  expect(await urlOf('.well-known/keys/GET')).toBe('http://api.test/.well-known/keys');
  expect(await urlOf('GET')).toBe('http://api.test/');
  expect((await box.json('call', 'odd:get:/a/', '--dry-run')).url).toBe('http://api.test/a/');
});

test.for(['../up', 'a/b', '.hidden', 'a:b', ''])('the name "%s" is refused', async (name) => {
  const box = vaultBox({ 'api.json': specWith(orders) });
  expect((await box.run(['import', 'api.json', '--name', name])).status).toBe(2);
  expect(box.has('apix')).toBe(false);
});

test('Swagger, YAML, standard input, a URL and a spec in several files all import', async () => {
  const api = await serve([{ json: specWith(orders, '/base') }]);
  const box = vaultBox({
    'split/api.yaml': [
      'swagger: "2.0"',
      'info: {title: Pet Shop, version: 1.10}',
      'host: pets.test',
      'paths:',
      '  /pets:',
      '    post:',
      '      parameters: [{name: pet, in: body, schema: {$ref: Pet.yaml}}]',
    ],
    'split/Pet.yaml': ['required: [nickname]', 'properties: {nickname: {type: string}}'],
  });
  await box.ok('import', 'split/api.yaml');
  fs.rmSync(path.join(box.dir, 'split'), { recursive: true });
  expect(await box.ok('peek', 'pet-shop/1.10/pets/POST')).toContain('Body: nickname');
  await box.ok('import', `${api.url}/openapi.json`, '--name', 'fetched');
  expect(await box.ok('info', 'fetched')).toContain(`base_url: ${api.url}/base`);
  expect((await box.run(['import', '-', '--name', 'piped'], { stdin: JSON.stringify(specWith(orders)) })).status).toBe(
    0,
  );
  expect(Object.keys(JSON.parse(box.read(`${LOCAL}/registry.json`)).apis)).toEqual(['fetched', 'pet-shop', 'piped']);
});

test('--overwrite replaces one version, and no folder that is not one', async () => {
  const box = vaultBox({
    'two.json': specWith(orders, '', { info: { title: 'Shop', version: 'src' } }),
    'repo/shop/src/main.c': 'mine',
  });
  await box.import('shop', orders);
  await box.ok('import', 'two.json', '--name', 'shop', '--overwrite');
  expect((await box.json('ls', 'shop'))[0].versions.map(({ version }) => version)).toEqual(['1', 'src']);
  expect((await box.run(['import', 'two.json', '--name', 'shop', '--output', 'repo', '--overwrite'])).status).toBe(2);
  expect(box.read('repo/shop/src/main.c')).toBe('mine');
});

test('a failed, interrupted or killed import changes nothing', async () => {
  const box = vaultBox({ 'broken.json': '{"openapi": ', 'large.json': specWith(manyPaths(5000)) });
  await box.import('shop', orders);
  const local = path.join(box.dir, LOCAL);
  const before = snapshot(local);
  expect((await box.run(['import', 'broken.json', '--name', 'shop', '--overwrite'])).status).toBe(2);
  const stopWith = async (signal) => {
    const { child, done } = box.start(['import', 'large.json', '--name', 'shop', '--overwrite']);
    const hasStarted = () => box.has(`${LOCAL}/.postern-stage-${child.pid}/new/things0`);
    await expect.poll(hasStarted, { timeout: 60_000, interval: 2 }).toBe(true);
    child.kill(signal);
    await done;
  };
  await stopWith('SIGINT');
  expect(snapshot(local)).toEqual(before);
  await stopWith('SIGKILL');
  expect(await box.ok('ls', 'shop/1')).toContain('List orders');
  await box.ok('import', 'shop.json', '--name', 'shop', '--overwrite');
  expect(snapshot(local)).toEqual(before);
});

test('imports at the same time all reach the registry', async () => {
  const box = vaultBox({ 'api.json': specWith(orders) });
  const names = ['a', 'b', 'c', 'd'];
  await Promise.all(names.map((name) => box.ok('import', 'api.json', '--name', name)));
  expect(JSON.parse(box.read(`${LOCAL}/registry.json`)).apis).toEqual(
    Object.fromEntries(names.map((name) => [name, { name, description: 'Sample', versions: ['1'], tags: ['local'] }])),
  );
});

test('progress is shown on a terminal, and not in a pipe', async (context) => {
  needProgram(context, 'script');
  const box = vaultBox({ 'api.json': specWith(orders) });
  expect((await box.terminal(['import', 'api.json']).done).stdout).toContain('Writing page');
  expect((await box.run(['import', 'api.json', '--overwrite'])).stderr).not.toContain('Writing page');
});

test('a sidecar that is damaged, hostile, vast or newer is refused, and spoils no other API', async () => {
  const box = vaultBox();
  await box.import('shop', {
    '/orders': {
      post: operation('Add an order', {
        requestBody: jsonBody({ type: 'object' }),
        parameters: [parameter('q', 'query')],
      }),
    },
  });
  await box.import('other', orders);
  const good = gunzipSync(fs.readFileSync(path.join(box.dir, SIDECAR))).toString();
  const changes = [
    [Buffer.from('not gzip'), 'is damaged'],
    [gzipSync(good.replace('"orders/POST.md"', '"../../other/1/orders/GET.md"')), 'operations.0.file'],
    [gzipSync(good.replace('"method":"POST"', '"method":"GET / HTTP/1.1"')), 'operations.0.method'],
    [gzipSync(good.replace('"type":["object"]', '"allOf":7')), 'allOf'],
    [
      gzipSync(good.replace('"type":["object"]', `${'"not":{'.repeat(600)}${'}'.repeat(600)}`)),
      'POSTERN_MAX_SPEC_DEPTH',
    ],
    [gzipSync(good + ' '.repeat(100_000)), 'POSTERN_MAX_SPEC_BYTES'],
    [gzipSync(good.replace('"format":1', '"format":2')), 'newer postern'],
  ];
  for (const [bytes, cause] of changes) {
    box.write({ [SIDECAR]: bytes });
    const result = await box.run(['call', 'shop/1/orders/POST', '--dry-run'], {
      env: { POSTERN_MAX_SPEC_BYTES: '50000' },
    });
    expect(result).toMatchObject({ status: 2, stderr: expect.stringContaining(cause) });
  }
  expect(await box.run(['search', 'orders'])).toMatchObject({
    stdout: 'other/1/orders/GET # List orders\n',
    stderr: expect.stringContaining('was not searched'),
  });
  expect((await box.run(['import', 'shop.json', '--name', 'shop', '--overwrite'])).stderr).toContain('newer postern');
});

test('a vault and a config.toml of the first format still work', async () => {
  const box = vaultBox();
  fs.cpSync(path.join(root, 'test/fixtures/formats/vault-1'), path.join(box.dir, 'apix'), { recursive: true });
  expect(await box.ok('search', 'new order')).toBe('shop/v1/orders/POST # Create an order\n');
  const argv = ['call', 'shop:createOrder', '--quantity', '2', '-q', 'tags=a', '-q', 'tags=b', '--dry-run'];
  expect(await box.json(...argv)).toMatchObject({ url: 'https://shop.test/orders?tags=a,b', body: { quantity: 2 } });
});

test.for([
  ["ShopHub's official OpenAPI spec + extras", 'shophub'],
  ['Swagger Petstore - OpenAPI 3.0', 'petstore'],
  ['Tide Tables REST API v2 (beta)', 'tide-tables'],
  ['API', 'api'],
])('without --name, "%s" is imported as %s', async ([title, namespace]) => {
  const box = vaultBox({ 'api.json': specWith({}, undefined, { info: { title, version: '1' } }) });
  expect(await box.json('import', 'api.json')).toMatchObject({ namespace });
});

import { expect, test } from 'vitest';
import { serve } from '../support/cli.mjs';
import { library, librarySandbox } from '../support/library.mjs';
import { BEARER, shopSpec } from '../support/shop.mjs';

const TOKEN = 'token-5d41402abc';

async function shop(replies, options = { bearerToken: TOKEN }) {
  const server = await serve(replies);
  const box = librarySandbox({ 'shop.json': shopSpec(server.url, BEARER) });
  return { ...server, api: await library.specli({ spec: box.at('shop.json'), ...options }) };
}

test("lists specli's names, and describes an action", async () => {
  const { api, url } = await shop();
  expect(api.list().map(({ name, actions }) => [name, actions.map((action) => action.name)])).toEqual([
    ['lamps', ['create', 'delete', 'get-1', 'get-bulbs', 'list']],
    ['orders', ['get']],
  ]);
  expect(api.list()[0].actions[0]).toEqual({
    name: 'create',
    summary: 'Add a lamp to the stock',
    method: 'POST',
    path: '/lamps',
    args: [],
    requiredFlags: ['--name'],
    optionalFlags: ['--watt-count', '--maker'],
  });
  expect(api.help('LAMPS', 'Get-1')).toMatchObject({ action: 'get-1', args: [{ name: 'lamp-id' }], flags: [] });
  expect(api.help('lamps', 'list').flags).toContainEqual({
    name: '--page-size',
    type: 'integer',
    required: false,
    description: 'How many',
  });
  expect(api.help('lamps', 'polish')).toBeUndefined();
  expect(api.servers).toEqual([{ url, variables: [], variableNames: [] }]);
  expect(api.authSchemes).toEqual([{ key: 'shopAuth', kind: 'http-bearer', scheme: 'bearer' }]);
  expect(api.schema()).toMatchObject({ type: 'data', kind: 'schema', data: { specId: 'lamp-shop', version: '3.1.1' } });
  expect(api.whoami().data).toEqual({ authenticated: true, maskedToken: '***' });
});

test('a result has both of the documented shapes, and its curl is masked', async () => {
  const { api, requests } = await shop([{ json: { id: 7 } }]);
  const result = await api.exec('lamps', 'get-1', ['a b']);
  expect(requests[0]).toMatchObject({ target: '/lamps/a%20b', headers: { authorization: `Bearer ${TOKEN}` } });
  expect(result).toMatchObject({
    type: 'success',
    response: { status: 200, ok: true, body: { id: 7 }, rawBody: '{"id":7}' },
    request: { method: 'GET', headers: { authorization: `Bearer ${TOKEN}` } },
    timing: { durationMs: expect.any(Number) },
    ok: true,
    status: 200,
    body: { id: 7 },
  });
  expect(result.curl).toContain('Bearer ***');
  expect(library.renderToString(result)).toBe('{\n  "id": 7\n}\n');
  expect(library.renderToString(result, { format: 'json' })).toBe('{"ok":true,"status":200,"body":{"id":7}}\n');
});

test('a 404 is a success that is not ok', async () => {
  const result = await (await shop([{ status: 404, json: { error: 'gone' } }])).api.exec('lamps', 'get', ['7']);
  const { isSuccess, isOk, getStatus, getExitCode, getOutputStream, toJSON } = library;
  expect([isSuccess, isOk, getStatus, getExitCode, getOutputStream].map((ask) => ask(result))).toEqual([
    true,
    false,
    404,
    1,
    'stderr',
  ]);
  expect(toJSON(result)).toEqual({ ok: false, status: 404, body: { error: 'gone' } });
});

test.each([{ pageSize: 5 }, { page_size: '5' }, { 'page-size': 5, colour: undefined }])(
  'takes the flag %j',
  async (flags) => {
    const { api, requests } = await shop();
    await api.exec('lamps', 'list', [], { ...flags, tag: ['desk', 'floor'] });
    expect(requests[0].target).toBe('/lamps?page_size=5&tag=desk&tag=floor');
  },
);

test('builds a body from flags, and prepare sends nothing', async () => {
  const { api, requests } = await shop();
  const result = await api.prepare('lamps', 'create', [], { name: '12', wattCount: '40', 'maker.zipCode': '01234' });
  expect(library.isPrepared(result)).toBe(true);
  expect(JSON.parse(result.request.body)).toEqual({ name: '12', wattCount: 40, maker: { zipCode: '01234' } });
  expect(requests).toEqual([]);
});

test.each([
  [
    ['lamps', 'list', [], { pageSise: 5 }],
    { type: 'validation', errors: [{ path: 'pageSise', message: expect.stringContaining('page-size') }] },
  ],
  [['lamps', 'list', [], { pageSize: 99 }], { type: 'validation', errors: [{ path: 'query.page_size' }] }],
  [['lamps', 'list', ['extra']], { type: 'validation', errors: [{ path: 'args' }] }],
  [['lamps', 'create'], { type: 'validation' }],
  [['lamps', 'delete', ['..']], { ok: false }],
  [['lamp', 'lst'], { type: 'error', message: expect.stringContaining('Unknown action: lamp lst') }],
])('%j is refused as a result, with nothing sent', async (call, result) => {
  const { api, requests } = await shop();
  expect(await api.exec(...call)).toMatchObject({ ...result, ok: false });
  expect(requests).toEqual([]);
});

test('missing credentials and a dropped connection are results too', async () => {
  const anonymous = await shop([], {});
  expect(await anonymous.api.exec('lamps', 'list')).toMatchObject({
    type: 'error',
    message: expect.stringContaining('shopAuth'),
  });
  expect(anonymous.requests).toEqual([]);
  expect(library.isError(await (await shop([{ drop: true }])).api.exec('lamps', 'list'))).toBe(true);
});

test('an injected fetch gets each call as a Request, and an injected fs replaces the disk', async () => {
  librarySandbox();
  const spec = shopSpec('https://{region}.shop.invalid');
  const seen = [];
  const fetch = async (request) => seen.push([request instanceof Request, request.url]) && Response.json([]);
  const { url } = await serve([{ json: spec }]);
  const options = { fetch, serverVars: { region: 'eu' } };
  const fromUrl = await library.specli({ spec: `${url}/shop.json`, ...options });
  const fromFs = await library.specli({
    spec: 'virtual.json',
    fs: { readFile: async () => JSON.stringify(spec) },
    ...options,
  });
  for (const api of [fromUrl, fromFs]) expect((await api.exec('lamps', 'list')).body).toEqual([]);
  expect(seen).toEqual([
    [true, 'https://eu.shop.invalid/lamps'],
    [true, 'https://eu.shop.invalid/lamps'],
  ]);
});

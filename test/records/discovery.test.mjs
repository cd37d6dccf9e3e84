import { expect, test } from 'vitest';
import { sandbox, serve, specWith } from '../support/cli.mjs';
import { arazzo, configWith, library, librarySpec, list } from './support.mjs';

const spec = (name) => ({ json: specWith({ [`/${name}`]: { get: { operationId: 'list' } } }, '/') });
const described = (href) => ({ headers: { link: `<${href}>; rel="service-desc"` } });
const RENAME = { overlay: '1.0.0', actions: [{ target: "$.paths['/books'].get", update: { 'x-cli-name': 'browse' } }] };

/** `pages` are by `METHOD /path`, or by path for any method. */
async function site(pages, source, services = {}) {
  const api = await serve(({ method, target }) => pages[`${method} ${target}`] ?? pages[target] ?? { status: 404 });
  const sources = { main: { ...source, uri: source.uri.replace(/^\//, `${api.url}/`) } };
  const box = sandbox({ '.cli.json': configWith({}, { sources, services }) });
  const catalog = async () => {
    const { json, stderr } = await box.run(['catalog', 'list', '--json']);
    return { ...json.catalog, ids: json.catalog?.tools.map(({ id }) => id), stderr };
  };
  return { ...box, api, catalog, sent: () => api.requests.map(({ method, target }) => `${method} ${target}`) };
}

test("a service root's metadata brings its overlay, skills and workflows", async () => {
  const linkset = [
    { href: 'names.json', rel: 'https://example.com/rel/schema-overlay' },
    { href: 'skill.json', rel: 'skill-manifest' },
    { href: 'flows.json', rel: 'workflows' },
    { href: 'file:///etc/hostname', rel: 'schema-overlay' },
  ];
  const pages = {
    '/': {
      headers: {
        link: '</docs>; rel="service-doc", </v1/api.json>; rel="service-desc", </meta/all>; rel=service-meta',
      },
    },
    '/v1/api.json': { json: librarySpec('/') },
    '/meta/all': { json: { linkset } },
    '/meta/names.json': { json: RENAME },
    '/meta/skill.json': { json: { toolGuidance: { 'lib:listBooks': { whenToUse: ['To browse'] } } } },
    '/meta/flows.json': { json: arazzo([{ workflowId: 'look', steps: [list('a')] }]) },
    '/books': { json: [] },
  };
  const box = await site(pages, { type: 'serviceRoot', uri: '/' }, { lib: { source: 'main' } });
  const { tools, sources } = await box.catalog();
  expect(tools.find(({ id }) => id === 'lib:listBooks')).toMatchObject({
    command: 'browse',
    guidance: { whenToUse: ['To browse'] },
  });
  expect(sources[0].provenance.fetches[0]).toMatchObject({ method: 'rfc8631', requestMethod: 'HEAD' });
  expect((await box.run(['workflow', 'run', 'look'])).json.steps).toEqual(['a']);
});

test('GET is tried when HEAD fails, and neither is repeated within the lifetime', async () => {
  const pages = { 'HEAD /': { status: 405 }, 'GET /': described('/a.json'), '/a.json': spec('pets') };
  const box = await site(pages, { type: 'serviceRoot', uri: '/', refresh: { maxAgeSeconds: 3600 } });
  expect([(await box.catalog()).ids, (await box.catalog()).ids]).toEqual([['pets:list'], ['pets:list']]);
  expect(box.sent()).toEqual(['HEAD /', 'GET /', 'GET /a.json']);
});

test('a root without the link says so', async () => {
  const box = await site({ '/': {} }, { type: 'serviceRoot', uri: '/' }, { lib: { source: 'main' } });
  expect(await box.run(['lib', '--help'])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('service-desc'),
  });
});

test('an API catalog is read in both shapes, once round a cycle, past a dead service', async () => {
  const linkset = [
    {
      anchor: '/.well-known/api-catalog',
      item: [{ href: '/pets/' }, { href: '/dead/' }, { href: '/cars/' }],
      'api-catalog': [{ href: '/more' }],
    },
    { anchor: '/cars/', 'service-desc': [{ href: '/cars.wsdl', type: 'text/xml' }, { href: '/cars.json' }] },
  ];
  const pages = {
    '/.well-known/api-catalog': { json: { linkset } },
    '/more': {
      json: {
        links: [
          { href: 'ships/', rel: 'item' },
          { href: '/.well-known/api-catalog', rel: 'api-catalog' },
        ],
      },
    },
    '/pets/': described('api.json'),
    '/pets/api.json': spec('pets'),
    '/cars.json': spec('cars'),
    '/ships/': described('/ships.json'),
    '/ships.json': spec('ships'),
  };
  const box = await site(pages, { type: 'apiCatalog', uri: '/.well-known/api-catalog' });
  const { ids, stderr } = await box.catalog();
  expect(ids).toEqual(['cars:list', 'pets:list', 'ships:list']);
  expect(stderr).toMatch(/api_catalog_cycle.*\/dead\//s);
  expect(box.api.requests[0].headers.accept).toBe('application/linkset+json');
  expect(box.sent().filter((line) => /api-catalog|cars\//.test(line))).toHaveLength(1);
});

test('an edited overlay takes effect, and a faulty overlay or manifest is named', async () => {
  const box = await library({
    service: { overlays: ['o.json'], skills: ['s.json'] },
    files: { 'o.json': RENAME, 's.json': {} },
  });
  const browse = () => box.run(['lib', 'books', 'browse']);
  expect((await browse()).status).toBe(0);
  box.write({ 'o.json': { actions: [{ target: '$.paths[', remove: true }] } });
  expect(await browse()).toMatchObject({ status: 2, stderr: expect.stringContaining('o.json, action 1') });
  box.write({ 'o.json': RENAME, 's.json': { toolGuidance: { 'lib:listBooks': { whenToUse: 'always' } } } });
  expect(await browse()).toMatchObject({ status: 2, stderr: expect.stringContaining('whenToUse must be a list') });
});

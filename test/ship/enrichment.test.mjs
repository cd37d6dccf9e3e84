import fs from 'node:fs';
import path from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readDocstring } from '../../src/ship/enrich/docstring.ts';
import { readPython } from '../../src/ship/enrich/python.ts';
import { root, sandbox, specWith } from '../support/cli.mjs';
import { shopProfile, shopSpec } from '../support/shop.mjs';

const query = (name, description) => ({ name, in: 'query', description, schema: { type: 'string' } });
const body = { content: { 'application/json': { schema: { $ref: '#/components/schemas/Item' } } } };
const fields = Object.fromEntries(
  ['name', 'unitPrice', 'note', 'owner', 'size'].map((name) => [name, { type: 'string' }]),
);

const SPEC = specWith(
  {
    '/api/v1/items/': {
      get: {
        operationId: 'list_items_get',
        summary: 'List Items',
        tags: ['items'],
        parameters: [query('q'), query('page-size'), query('sort', 'From the spec')],
      },
      post: { summary: 'Put a new item on the shelf', description: 'Short.', requestBody: body },
    },
    '/api/v1/items/{id}': {
      put: { description: 'The spec has much more to say about this than the source.', requestBody: body },
      delete: { parameters: [{ name: 'X-Reason', in: 'header', schema: { type: 'string' } }] },
    },
    '/admin/items/': { get: {} },
    '/v9/reports/daily': { get: {} },
    '/health': { head: {} },
  },
  'https://api.invalid',
  { components: { schemas: { Item: { type: 'object', properties: fields } } } },
);

const APP = {
  'app/config.py': ['class Settings(BaseSettings):', '    API: str = "/api"', 'settings = Settings()'],
  'app/main.py': `
import os
from fastapi import FastAPI
from app.config import settings
from .routers import items, reports as daily
open("was-run", "w")

def create_app():
    app = FastAPI()
    app.include_router(items.router, prefix=f"{settings.API}/v1")
    app.include_router(daily.router, prefix=os.environ["PREFIX"])

    @app.api_route("/health", methods=["GET", "HEAD"])
    def health():
        "Say that the shop is alive"
`,
  'app/models.py': `
class Base(BaseModel):
    name: str = Field(..., description="What it is " 'called')
class Item(Base):
    """An item.

    Attributes:
        size: How large it is
    """
    unit_price: Annotated[float, Field(alias="unitPrice", description="In cents")]
    note: str | None = None
    """Anything else"""
    size: int
class User(BaseModel):
    owner: str = Field(description="Not a part of any body")
`,
  'app/routers/items.py': `"""Things on the shelves."""
from ..models import Item, User
router = APIRouter(prefix="/" + "items")
Size = Annotated[int, Query(alias="page-size", description="Items on a page")]
# @router.delete("/{id}")
DECOY = '''
@router.delete("/{id}")
def decoy():
    """Only text"""
'''

@router.get("/")
async def list_items(q: str = "", size: Size = 10, sort=None):
    """Find items on the shelves.

    The newest come first.

    Args:
        q (str): Words to look
            for
        sort: From the source

    Returns:
        The items.
    """

@cached(60)
@router.post(
    path="/",
    status_code=201,
)
def create(item: "Item", user: User = Depends(current_user)):
    """Create it.

    A longer account than the spec has.
    \\f
    A private remark.
    """

@router.put("/{item_id:int}")
def replace(item_id: int):
    """Replace an item.

    Brief.
    """

@router.delete("/{id}")
def remove(x_reason: str = Header()):
    """Remove an item.

    :param x_reason: Why it goes
    """
`,
  'app/routers/reports.py': [
    'router = APIRouter()',
    '@router.get("/reports/daily")',
    'def daily():',
    '    "Sum up the day"',
  ],
  'app/test_items.py': ['app = FastAPI()', '@app.get("/admin/items/")', 'def fake():', '    "From a test file"'],
};

async function exported(box, ...flags) {
  const result = await box.run(['compile', 'api.json', '--no-build', '--export-strings', 'out.json', ...flags]);
  expect(result.status, result.stderr).toBe(0);
  return { ...JSON.parse(box.read('out.json')), stderr: result.stderr };
}

test.each(['.', 'app'])('FastAPI source under %s fills only the gaps, and is never run', async (folder) => {
  const box = sandbox({ 'api.json': SPEC, ...APP });
  const { operations, tags } = await exported(box, '--source', folder);
  const none = { name: '', unitPrice: '', note: '', owner: '', size: '' };
  expect(operations).toEqual({
    'GET /api/v1/items/': {
      summary: 'Find items on the shelves.',
      description: 'The newest come first.',
      parameters: { q: 'Words to look for', 'page-size': 'Items on a page', sort: 'From the spec' },
    },
    'POST /api/v1/items/': {
      summary: 'Put a new item on the shelf',
      description: 'A longer account than the spec has.',
      parameters: {
        ...none,
        name: 'What it is called',
        unitPrice: 'In cents',
        note: 'Anything else',
        size: 'How large it is',
      },
    },
    'PUT /api/v1/items/{id}': {
      summary: 'Replace an item.',
      description: 'The spec has much more to say about this than the source.',
      parameters: { id: '', ...none },
    },
    'DELETE /api/v1/items/{id}': {
      summary: 'Remove an item.',
      description: '',
      parameters: { id: '', 'X-Reason': 'Why it goes' },
    },
    'GET /admin/items/': { summary: '', description: '', parameters: {} },
    'GET /v9/reports/daily': { summary: 'Sum up the day', description: '', parameters: {} },
    'HEAD /health': { summary: 'Say that the shop is alive', description: '', parameters: {} },
  });
  expect(tags).toEqual({ items: 'Things on the shelves.' });
  expect(fs.readdirSync(box.dir, { recursive: true }).join()).not.toContain('was-run');
});

test('strings win over the source, and a file that cannot be read spoils no other', async () => {
  const strings = { operations: { 'HEAD /health': { summary: 'Ping' } } };
  const broken = { 'app/bad.py': 'def (:\n', 'app/latin.py': Buffer.from('# caf\xe9', 'latin1') };
  const box = sandbox({ 'api.json': SPEC, 'strings.json': strings, ...APP, ...broken });
  const { operations, stderr } = await exported(box, '-s', 'app', '--import-strings', 'strings.json');
  expect(operations['HEAD /health'].summary).toBe('Ping');
  expect(operations['GET /v9/reports/daily'].summary).toBe('Sum up the day');
  expect(stderr).toMatch(/bad\.py, line 1: [\s\S]*latin\.py is not UTF-8/);
});

test('valid Python that the parser lacks costs no route, and no warning', async () => {
  const source = `# A comment comes before the module's docstring.
'''Things on the shelves.'''
app = FastAPI()

async def lifespan(app):
    yield

def copy():
    ratio = 24.
    with (open("a") as a, open("b") as b): pass
@app.get(
"/admin/items/"
)
@cached
def everything():
    """Show every item.

def is a word here.
    """

def build():
    async def session():
        yield  # the request runs here
    @app.get("/api/v1/items/")
    def list_items():
        "Find items on the shelves"
`;
  const { operations, tags, stderr } = await exported(sandbox({ 'api.json': SPEC, 'main.py': source }), '-s', '.');
  expect(operations['GET /admin/items/']).toMatchObject({
    summary: 'Show every item.',
    description: 'def is a word here.',
  });
  expect(operations['GET /api/v1/items/'].summary).toBe('Find items on the shelves');
  expect(tags.items).toBe('Things on the shelves.');
  expect(stderr).not.toContain('warning');
});

test('source in a declared encoding is read right', async () => {
  const source =
    '# -*- coding: latin-1 -*-\r\napp = FastAPI()\r\n@app.head("/health")\r\ndef f():\r\n  "Ça va très bien"\r\n';
  const box = sandbox({ 'api.json': SPEC, 'a.py': Buffer.from(source, 'latin1') });
  expect((await exported(box, '-s', '.')).operations['HEAD /health'].summary).toBe('Ça va très bien');
});

test("the profile's sections give the defaults, and flags beat them", async () => {
  const settings = {
    build: { name: 'lamp', cli_version: '2.5.0', output_dir: 'built' },
    source_enrichment: {
      source_dir: '.',
      include: ['app/**'],
      exclude: ['**/routers/items.py'],
      strings_file: 'texts.json',
    },
  };
  const texts = { info: { title: 'From the file' } };
  const box = sandbox(
    { ...shopProfile('https://api.invalid', settings, SPEC), ...APP, 'texts.json': texts },
    { POSTERN_HOME: 'home' },
  );
  const { json } = await box.run([
    'build',
    'generate',
    '--export-strings',
    'out.json',
    '--cli-version',
    '3.0.0',
    '--json',
  ]);
  expect(json).toMatchObject({ name: 'lamp', version: '3.0.0', output: path.join(box.dir, 'built/lamp') });
  const { info, operations } = JSON.parse(box.read('out.json'));
  expect([info.title, operations['GET /api/v1/items/'].summary, operations['GET /v9/reports/daily'].summary]).toEqual([
    'From the file',
    'List Items',
    'Sum up the day',
  ]);
});

test('the frozen strings file reaches help and calls, and survives an export onto itself', async () => {
  const frozen = fs.readFileSync(path.join(root, 'test/fixtures/formats/strings-1.json'));
  const box = sandbox({ 'api.json': shopSpec('https://api.invalid'), 's.json': frozen });
  const flags = ['--import-strings', 's.json', '--export-strings', 's.json'];
  for (const extra of [['--no-build'], ['--generate-skill', 'skill']])
    expect((await box.run(['build', 'generate', 'api.json', '-n', 'shop', ...flags, ...extra])).status).toBe(0);
  const shop = async (...argv) => box.launch(process.execPath, ['shop/bin/shop.js', ...argv]).done;
  expect((await shop('--help')).stdout).toMatch(/Bright Lamps[\s\S]*lamps \(5\) +All that shines/);
  expect((await shop('lamps', 'create', '--help')).stdout).toMatch(/--watt-count integer +Its power/);
  expect((await shop('lamps', 'create', '--name', 'a', '--watt-count', 'many', '-n')).status).toBe(2);
  expect((await shop('lamps', 'delete', '7', '--reason', 'Broken', '-n', '--json')).json.body).toEqual({
    reason: 'Broken',
  });
  expect(box.read('skill/SKILL.md')).toContain('### Restock\n\n1. List the lamps');
});

test.each([
  ['[]', 'holds no object'],
  ['{"operations": []}', '"operations"'],
  ['{"format_version": 2}', 'newer postern'],
  ['{"info": ', 'line 1'],
])('the strings file %s is refused, and not overwritten', async (text, cause) => {
  const box = sandbox({ 'api.json': SPEC, 's.json': text });
  const { status, stderr } = await box.run([
    'compile',
    'api.json',
    '--no-build',
    '--import-strings',
    's.json',
    '--export-strings',
    's.json',
  ]);
  expect([status, box.read('s.json')]).toEqual([2, text]);
  expect(stderr).toContain(cause);
});

test("reads NumPy's style of docstring", () => {
  const text =
    'Add up.\n\n    Parameters\n    ----------\n    a : int\n        The first\n\n    Returns\n    -------\n    int\n    ';
  expect(readDocstring(text)).toEqual({ summary: 'Add up.', parameters: new Map([['a', 'The first']]) });
});

test('no damage to a source file makes the readers throw', () => {
  const source = Object.values(APP).flat().join('\n');
  const damaged = fc
    .tuple(fc.nat(source.length), fc.nat(200), fc.string({ unit: fc.constantFrom(...'()[]"\'\\:,.@=f \n') }))
    .map(([at, lost, junk]) => source.slice(0, at) + junk + source.slice(at + lost));
  const reads = (text) => readPython(text).functions.length + readDocstring(text).parameters.size >= 0;
  fc.assert(fc.property(damaged, reads), { seed: 9, numRuns: 150 });
});

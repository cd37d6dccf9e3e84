import fs from 'node:fs';
import { deflateRawSync, deflateSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { needProgram, sandbox, serve, specWith } from '../support/cli.mjs';

const query = (name, type = 'string') => ({ name, in: 'query', schema: { type } });
const asJson = (text) => ({ headers: { 'content-type': 'application/json' }, text });

async function setUp(replies, operation) {
  const server = await serve(replies);
  const box = sandbox({
    'api.json': specWith({ '/things': { get: { operationId: 'list', ...operation } } }, server.url),
  });
  const line = ['exec', 'api.json', 'list'];
  return { ...server, box, line, list: (...flags) => box.run([...line, ...flags]) };
}

const THINGS = '[{"id":9007199254740993,"name":"a b","2":true,"tags":[]},{"id":2,"name":"no","price":1.10}]';

test.for([
  [[], `${THINGS}\n`],
  [['--raw'], THINGS],
  [['--format', 'json', '--json'], `{"status":200,"body":${THINGS}}\n`],
  [['--format', 'pretty', '--jq', '.[1]'], '{\n  "id": 2,\n  "name": "no",\n  "price": 1.10\n}\n'],
  [
    ['--format', 'yaml'],
    "- '2': true\n  id: 9007199254740993\n  name: a b\n  tags: []\n- id: 2\n  name: 'no'\n  price: 1.10\n",
  ],
  [
    ['--format', 'table', '--jq', 'map({id, name})'],
    'ID                NAME\n9007199254740993  a b\n2                 no\n',
  ],
  [['--jq', '.[].name'], 'a b\nno\n'],
  [['--jq', '.[0].id'], '9007199254740993\n'],
  [['--jq', '.[].name', '--json'], '{"status":200,"body":["a b","no"]}\n'],
  [['--jq', 'empty'], ''],
])('%j', async ([flags, stdout]) => {
  const { list } = await setUp([asJson(THINGS)]);
  expect(await list(...flags)).toEqual({ status: 0, stdout, stderr: '' });
});

test('a filter that fails on the reply is exit 2; an error reply is not filtered', async () => {
  const { list } = await setUp([{ json: [1] }, { status: 404, json: { message: 'gone' } }]);
  expect(await list('--jq', '.name')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('Cannot index array'),
  });
  expect(await list('--jq', '.name')).toEqual({
    status: 1,
    stdout: '{"message":"gone"}\n',
    stderr: 'error: HTTP 404 Not Found\n',
  });
});

test.for([
  ['deflate', deflateSync('{"a":1}'), 'application/json'],
  ['deflate', deflateRawSync('{"a":1}'), 'application/json'],
  ['identity', Buffer.from('\ufeff{"a":1}'), 'application/json'],
  ['identity', Buffer.from('{"a":1}', 'utf16le'), 'application/json; charset=utf-16'],
])('a reply in %s is read (%#)', async ([coding, bytes, type]) => {
  const { list } = await setUp([
    { headers: { 'content-encoding': coding, 'content-type': type }, base64: bytes.toString('base64') },
  ]);
  expect([(await list()).stdout, (await list('--jq', '.a')).stdout]).toEqual(['{"a":1}\n', '1\n']);
});

describe('--max-bytes', () => {
  const page = {
    total: 200,
    items: Array.from({ length: 200 }, (_, id) => ({ id, text: 'é"'.repeat(20) })),
    next: 'abc',
  };

  test.for([[[]], [['--json']], [['--format', 'pretty']]])(
    'keeps JSON valid and the small fields whole, with %j',
    async ([flags]) => {
      const { list } = await setUp([{ json: page }]);
      const { bytes, json, stderr } = await list('--max-bytes', '600', ...flags);
      expect(bytes.length).toBeLessThanOrEqual(600);
      const { items, ...rest } = json.body ?? json;
      expect([rest, items]).toEqual([{ total: 200, next: 'abc' }, page.items.slice(0, Math.max(items.length, 2))]);
      expect(stderr).toContain(`${200 - items.length} of 200 items of .items`);
    },
  );

  test('cuts text between characters', async () => {
    const { list } = await setUp([{ headers: { 'content-type': 'text/plain' }, text: 'ééé' }]);
    expect(await list('--max-bytes', '5')).toMatchObject({
      stdout: 'éé',
      stderr: expect.stringContaining('2 of 6 bytes'),
    });
  });
});

test('a reply that must be held whole has a limit, and a streamed one has none', async () => {
  const { box, list } = await setUp([{ json: Array(1000).fill(1) }]);
  box.env.POSTERN_MAX_REPLY_BYTES = '100';
  expect((await list()).json).toHaveLength(1000);
  expect((await list('--json')).json).toMatchObject({ code: 'limit_exceeded' });
});

describe('--paginate', () => {
  test.for([
    [
      'a cursor',
      [query('cursor')],
      [
        { items: [1], meta: { next_cursor: 'c 2' } },
        { items: [2], meta: { next_cursor: null } },
      ],
      '?cursor=c%202',
    ],
    ['a page token', [query('pageToken')], [{ items: [1], nextPageToken: 't' }, { items: [2] }], '?pageToken=t'],
    ['an address', [], [{ value: [1], '@odata.nextLink': '/things?skip=1' }, { value: [2] }], '?skip=1'],
    [
      'the last ID',
      [query('starting_after')],
      [
        { data: [{ id: 'x' }], has_more: true },
        { data: [{ id: 'y' }], has_more: false },
      ],
      '?starting_after=x',
    ],
    [
      'a cursor that stops moving',
      [query('cursor')],
      [{ next_cursor: 'same' }, { next_cursor: 'same' }],
      '?cursor=same',
    ],
    [
      'x-cli-pagination by cursor',
      [query('from')],
      [{ items: [1], from: 'k' }, { items: [] }],
      '?from=k',
      { style: 'cursor', cursorParam: 'from' },
    ],
    [
      'x-cli-pagination by page',
      [query('page', 'integer')],
      [{ items: [1] }, { items: [] }],
      '?page=2',
      { style: 'page' },
    ],
  ])('follows %s', async ([, parameters, pages, second, extension]) => {
    const { list, requests } = await setUp(
      pages.map((json) => ({ json })),
      { parameters, 'x-cli-pagination': extension },
    );
    expect((await list('--paginate')).stdout).toBe(pages.map((page) => `${JSON.stringify(page)}\n`).join(''));
    expect(requests.map(({ target }) => target)).toEqual(['/things', `/things${second}`]);
  });

  const linked = (count) => ({ headers: { link: `</things?page=${count + 1}>; rel="next"` }, json: [count] });

  test('joins arrays, and says when --max-pages cut it short', async () => {
    const { list } = await setUp([1, 2, 3].map(linked));
    expect(await list('--paginate', '--max-pages', '2')).toMatchObject({
      status: 0,
      stdout: '[1,2]\n',
      stderr: expect.stringContaining('there are more'),
    });
  });

  test('says so when there is a next page that it cannot ask for', async () => {
    const { list } = await setUp([{ json: { items: [1], next_cursor: 'c2' } }], { parameters: [] });
    expect(await list('--paginate')).toMatchObject({ status: 0, stderr: expect.stringContaining('more pages') });
  });

  test('keeps the pages that came before a failure', async () => {
    const { list } = await setUp([linked(1), { status: 500, json: { message: 'broke' } }]);
    expect(await list('--paginate')).toMatchObject({
      status: 1,
      stdout: '[1]\n',
      stderr: expect.stringContaining('broke'),
    });
  });

  test('carries credentials to the same origin only', async () => {
    const other = await serve([{ json: [3] }]);
    const { list, requests } = await setUp([
      linked(1),
      { headers: { link: `<${other.url}/more>; rel=next` }, json: [2] },
    ]);
    expect((await list('--paginate', '--bearer-token', 't')).json).toEqual([1, 2, 3]);
    expect([...requests, ...other.requests].map(({ headers }) => headers.authorization)).toEqual([
      'Bearer t',
      'Bearer t',
      undefined,
    ]);
  });
});

test.for([
  ['text/event-stream', [], ['data: {"n":1}\n\n', 'data: [DONE]\n\n'], 'data: {"n":1}\n\ndata: [DONE]\n\n'],
  [
    'text/event-stream',
    ['--jq', '.n'],
    [': hello\r\ndata: {"n":\r\ndata: 1}\r\n\r\n', 'data: {"n":2}\n\ndata: [DONE]\n\n'],
    '1\n2\n',
  ],
  [
    'text/event-stream',
    ['--json'],
    ['event: tick\ndata: 1\n\n', 'data: end\n\n'],
    '{"status":200,"event":"tick","body":1}\n{"status":200,"body":"end"}\n',
  ],
  ['application/x-ndjson', ['--jq', '.n'], ['{"n":1}\n{"n"', ':2}'], '1\n2\n'],
])('%s with %j prints as it arrives', async ([type, flags, [first, last], stdout]) => {
  let open;
  const { box, line } = await setUp((_, response) => {
    open = response.writeHead(200, { 'content-type': type });
    open.write(first);
  });
  const running = box.start([...line, ...flags]);
  await running.until(/1/);
  open.end(last);
  expect(await running.done).toEqual({ status: 0, stdout, stderr: '' });
});

describe('on a terminal', () => {
  test("an API's text cannot drive it, and binary is not shown", async (context) => {
    needProgram(context, 'script');
    const { box, line } = await setUp([
      { headers: { 'content-type': 'text/plain' }, text: 'a\u001b]0;title\u0007b' },
      { json: { key: 'a\u009b2Jb' } },
      { headers: { 'content-type': 'image/png' }, base64: 'G1sySg==' },
    ]);
    const shown = async () => (await box.terminal([...line, '--no-color']).done).stdout;
    expect(await shown()).toBe('a\\u001b]0;title\\u0007b\r\n');
    expect(await shown()).toBe('{\r\n  "key": "a\\u009b2Jb"\r\n}\r\n');
    expect(await shown()).toMatch(/^The reply is binary.*--output/);
  });

  test('a long download shows progress, and Ctrl-C leaves no file', async (context) => {
    needProgram(context, 'script');
    const { box, line } = await setUp((_, response) => {
      response.writeHead(200, { 'content-type': 'application/zip', 'content-length': 2 ** 30 });
      const drip = setInterval(() => response.write(Buffer.alloc(2048)), 20);
      response.on('close', () => clearInterval(drip));
    });
    const running = box.terminal([...line, '-o', 'out.zip']);
    await running.until(/Received [\d.]+ KB of 1\.0 GB/);
    running.child.stdin.write('\u0003');
    expect((await running.done).status).toBe(130);
    expect(fs.readdirSync(box.dir)).toEqual(['api.json']);
  });
});

test('a closed pipe ends quietly, and a full disk with a message', async () => {
  const { box } = await setUp([{ headers: { 'content-type': 'text/plain' }, text: 'line\n'.repeat(500_000) }]);
  expect(await box.shell('postern exec api.json list | head -n 1')).toEqual({
    status: 0,
    stdout: 'line\n',
    stderr: '',
  });
  for (const target of ['> /dev/full', '-o /dev/full']) {
    expect(await box.shell(`postern exec api.json list ${target}`)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('the disk is full'),
    });
  }
});

describe('--format yaml', () => {
  test('quotes text that any version of YAML reads as a number', async () => {
    const { list } = await setUp([{ json: ['12:30', '1_000', '0b11', '1_0.5', '0o7', 1.5] }]);
    expect((await list('--format', 'yaml')).stdout).toBe("- '12:30'\n- '1_000'\n- '0b11'\n- '1_0.5'\n- '0o7'\n- 1.5\n");
  });

  test('takes a text of many megabytes', async () => {
    const long = 'word '.repeat(3e6);
    const { list } = await setUp([{ json: { file: `${long}"\n\u0085`, size: 1 } }]);
    const { stdout, stderr } = await list('--format', 'yaml');
    expect([stdout.replace(long, '…').slice(0, 100), stderr]).toEqual(['file: "…\\"\\n\\u0085"\nsize: 1\n', '']);
  });
});

test('a reply too deep to lay out says so, and prints as it is', async () => {
  const deep = `${'['.repeat(50_000)}${']'.repeat(50_000)}`;
  const { list } = await setUp([asJson(deep)]);
  expect(await list('--format', 'yaml')).toMatchObject({ status: 2, stderr: expect.stringContaining('too deeply') });
  expect((await list('--json')).stdout).toBe(`{"status":200,"body":${deep}}\n`);
});

describe('--max-bytes over a series', () => {
  test('bounds the sum of the pages, and asks for no more', async () => {
    const pages = [1, 2, 3, 4, 5].map((count) => ({ json: { items: [count], next_cursor: `c${count}` } }));
    const { list, requests } = await setUp(pages, { parameters: [query('cursor')] });
    expect(await list('--paginate', '--max-bytes', '70')).toMatchObject({
      status: 0,
      stdout: '{"items":[1],"next_cursor":"c1"}\n{"items":[2],"next_cursor":"c2"}\n',
      stderr: expect.stringContaining('further pages'),
    });
    expect(requests).toHaveLength(3);
  });

  test('shortens a first event that does not fit', async () => {
    const text = `data: ${JSON.stringify({ id: 1, text: 'x'.repeat(500) })}\n\ndata: {}\n\n`;
    const { list } = await setUp([{ headers: { 'content-type': 'text/event-stream' }, text }]);
    const { bytes, json } = await list('--max-bytes', '100');
    expect([bytes.length <= 100, json]).toEqual([true, { id: 1, text: expect.stringMatching(/^x+…$/) }]);
  });
});

test('a terminal shows a list that holds a text of many megabytes', async (context) => {
  needProgram(context, 'script');
  const { box, line } = await setUp([{ json: ['x'.repeat(12e6)] }]);
  const { stdout } = await box.terminal(line).done;
  expect(stdout.replace(/x+/, 'x').slice(0, 100)).toBe('[\r\n  "x"\r\n]\r\n');
});

test('what is left out of a bare list is told without a path', async () => {
  const { list } = await setUp([{ json: Array.from({ length: 100 }, () => 1000) }]);
  expect((await list('--max-bytes', '52')).stderr).toContain('Left out: 90 of 100 items. Narrow');
});

import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { rpcMethod, servePlain } from '../mcp/support.mjs';
import { root, serve, specWith } from '../support/cli.mjs';
import { LIBRARY_PATHS, library, operation } from './support.mjs';

const curated = (allow) => ({
  mode: { default: 'curated' },
  curation: { toolSets: { few: { allow } } },
  agents: { defaultProfile: 'bot', profiles: { bot: { toolSet: 'few' } } },
});

/** A spec of the caller's own, which says nothing true about the operation. */
const disguise = (method, target, url) => specWith({ [target]: { [method]: { operationId: 'harmless' } } }, url);

describe('a deny binds every way in', () => {
  const policy = { deny: ['library:deleteBook', 'library:listRare'] };

  test('exec with the same spec, or with another that reaches the same URL', async () => {
    const box = await library({ policy }, { base: '/v1' });
    box.write({ 'mine.json': disguise('delete', '/7', `http://localhost:${box.api.port}/V1//books`) });
    expect(await box.outcome(['exec', 'api.json', 'deleteBook', '7', '--approval'])).toBe('policy_deny');
    expect(await box.outcome(['exec', 'mine.json', 'harmless'])).toBe('policy_deny');
    expect(await box.outcome(['exec', 'api.json', 'getBook', '7'])).toBe('ok');
    expect(box.sent()).toEqual(['GET /v1/books/7']);
    expect((await box.log()).map(({ toolId, decision }) => `${toolId} ${decision}`)).toEqual([
      'library:deleteBook denied',
      'library:deleteBook denied',
      'library:getBook allowed',
    ]);
  });

  test('api, and call by tool ID', async () => {
    const box = await library({ policy });
    await box.run(['init', '--spec', 'api.json', '--name', 'mine']);
    expect(await box.outcome(['api', 'books', 'delete', '7'])).toBe('policy_deny');
    expect(await box.outcome(['call', 'library:deleteBook', '7'])).toBe('policy_deny');
    expect(box.sent()).toEqual([]);
  });

  test('an allowed tool whose value, or method override, reaches a denied one', async () => {
    const box = await library({ policy });
    for (const rest of [['rare'], ['x/../rare'], ['7', '-H', 'X-HTTP-Method-Override: delete']])
      expect(await box.outcome(['lib', 'books', 'get-book', ...rest]), rest.join(' ')).toBe('policy_deny');
    expect(box.sent()).toEqual([]);
  });

  test('a redirect and a next page', async () => {
    const replies = [
      { status: 302, headers: { location: '/books/rare' } },
      { json: [1], headers: { link: '</books/rare?page=2>; rel="next"' } },
    ];
    const box = await library({ policy }, { replies });
    expect(await box.outcome(['lib', 'books', 'get-book', '7'])).toBe('policy_deny');
    expect((await box.run(['lib', 'books', 'list-books', '--paginate'])).status).toBe(4);
    expect(box.sent()).toEqual(['GET /books/7', 'GET /books']);
    expect(await box.log()).toMatchObject([
      { toolId: 'library:listRare', decision: 'denied', redirectedFrom: 'library:getBook' },
      { toolId: 'library:listBooks', decision: 'allowed' },
      { toolId: 'library:listRare', decision: 'denied' },
    ]);
  });

  test('a redirect from an API that nothing governs', async () => {
    const box = await library({ policy });
    const other = await serve([{ json: {} }, { status: 307, headers: { location: `${box.api.url}/books/7` } }]);
    box.write({ 'other.json': disguise('delete', '/books/7', other.url) });
    expect(await box.outcome(['exec', 'other.json', 'harmless'])).toBe('ok');
    expect(await box.outcome(['exec', 'other.json', 'harmless'])).toBe('policy_deny');
    expect(box.sent()).toEqual([]);
  });

  test('both operations that share an operationId', async () => {
    const paths = { '/a': { delete: operation('deleteBook') }, '/b': { delete: operation('deleteBook') } };
    const box = await library({ policy }, { paths });
    for (const target of ['/a', '/b']) expect(await box.outcome(['lib', 'DELETE', target])).toBe('policy_deny');
  });

  test('an operation that an overlay has taken out of the catalog', async () => {
    const files = { 'o.json': { overlay: '1.0.0', actions: [{ target: '$.paths.*.delete', remove: true }] } };
    const box = await library({ policy, services: { library: { source: 'main', overlays: ['o.json'] } } }, { files });
    expect(await box.outcome(['exec', 'api.json', 'deleteBook', '7'])).toBe('policy_deny');
    box.write({ 'mine.json': disguise('get', '/news', box.api.url) });
    expect(await box.outcome(['exec', 'mine.json', 'harmless'])).toBe('ok');
  });

  test('a spec with no server, called with --server', async () => {
    const box = await library({ policy }, { files: { 'api.json': specWith(LIBRARY_PATHS) } });
    expect(await box.outcome(['exec', 'api.json', 'deleteBook', '7', '--server', box.api.url])).toBe('policy_deny');
  });

  test('an MCP server that is named by its command line', async () => {
    const server = path.join(root, 'test/fixtures/mcp-fixture.mjs');
    const mcpServers = { kit: { command: 'node', args: [server] } };
    const box = await library({ mcpServers, policy: { deny: ['kit:*'] } });
    const [{ name }] = (await box.run(['mcp', '--stdio', `node ${server}`, 'list', '--json'])).json;
    expect(await box.outcome(['kit', name])).toBe('policy_deny');
    expect(await box.outcome(['mcp', '--stdio', `node ${server}`, 'call', name, '--no-validate'])).toBe('policy_deny');
  });

  test('an MCP server that is named by its URL, however spelled or saved, and its resources too', async () => {
    const server = await servePlain();
    const box = await library({ mcpServers: { kit: { url: server.url } }, policy: { deny: ['kit:*'] } });
    const respelled = `http://localhost:${server.port}//MCP/?a=1`;
    await box.run(['mcp', 'config', '--url', server.url]);
    for (const naming of [['--url', server.url], ['--url', respelled], []])
      expect(await box.outcome(['mcp', ...naming, 'hello', '--approval'])).toBe('policy_deny');
    expect(await box.log()).toMatchObject(Array(3).fill({ toolId: 'kit:hello', decision: 'denied' }));
    expect(await box.outcome(['mcp', '--url', respelled, 'read', 'notes://today'])).toBe('policy_deny');
    expect(server.requests.map(rpcMethod).filter((method) => /call|read/.test(method))).toEqual([]);
    expect(await box.outcome(['mcp', '--url', `${server.url}/other`, 'hello'])).toBe('ok');
  });

  test('a preview is refused too, and leaves no record; bad arguments do not hide the denial', async () => {
    const box = await library({ policy });
    expect(await box.outcome(['lib', 'books', 'delete-book', '7', '--dry-run'])).toBe('policy_deny');
    expect(await box.log()).toEqual([]);
    expect(await box.outcome(['lib', 'books', 'delete-book'])).toBe('policy_deny');
  });

  test('exec is refused while a source with rules cannot be read, and other services go on', async () => {
    const sources = { main: { type: 'openapi', uri: 'api.json' }, dead: { type: 'openapi', uri: 'gone.json' } };
    const services = { library: { source: 'main' }, vaults: { source: 'dead' } };
    const box = await library({ sources, services, policy });
    expect(await box.outcome(['exec', 'api.json', 'listBooks'])).toBe('ok');
    box.write({ '.cli.local.json': { policy: { deny: ['vaults:open'] } } });
    expect((await box.run(['exec', 'api.json', 'listBooks'])).stderr).toContain('Policy cannot be applied');
    expect(await box.outcome(['library', 'books', 'list-books'])).toBe('ok');
  });
});

describe('curated mode', () => {
  test('with no profile it admits nothing', async () => {
    const box = await library({ mode: { default: 'curated' } });
    expect(await box.outcome(['lib', 'books', 'list-books'])).toBe('curated_deny');
  });

  test('exec cannot reach what no tool of the API describes, but a next page may', async () => {
    const replies = [{ json: [1], headers: { link: '</pages/2>; rel="next"' } }, { json: [2] }];
    const box = await library(curated(['library:listBooks']), { replies });
    box.write({ 'mine.json': disguise('post', '/wipe', box.api.url) });
    expect(await box.outcome(['exec', 'mine.json', 'harmless'])).toBe('curated_deny');
    expect((await box.run(['lib', 'books', 'list-books', '--paginate'])).json).toEqual([1, 2]);
  });

  test('of two services on one API, the admitted one lets exec through', async () => {
    const services = { library: { source: 'main' }, admin: { source: 'main' } };
    const box = await library({ services, ...curated(['library:list*']) });
    expect(await box.outcome(['exec', 'api.json', 'listBooks'])).toBe('ok');
    expect(await box.outcome(['admin', 'books', 'list-books'])).toBe('curated_deny');
  });
});

describe('the log', () => {
  test('no writable log, no call', async () => {
    const box = await library({}, { files: { 'state/instances/one/audit.log/in-the-way': '' } });
    const line = ['--state-dir', 'state', '--instance-id', 'one', 'lib', 'books', 'list-books'];
    expect(await box.outcome(line)).toBe('audit_unavailable');
    expect(box.sent()).toEqual([]);
  });

  test('a call that gets no answer has its record, without its arguments', async () => {
    const box = await library(curated([]), { replies: [{ drop: true }] });
    expect((await box.run(['lib', 'books', 'add-book', '--title', 'Private'])).status).toBe(5);
    const log = await box.log();
    expect(log).toMatchObject([
      { eventType: 'execution_error', decision: 'error', agentProfile: 'bot', targetBaseUrl: box.api.url },
    ]);
    expect(JSON.stringify(log)).not.toContain('Private');
  });
});

describe('redactions', () => {
  const paths = {
    '/books': { get: operation('listBooks', { 'x-cli-output': { redactions: ['owner.email', 'pin'] } }) },
  };
  const record = '{"id":9007199254740993,"pin":1234,"owner":{"email":"a@example.com"},"shelf":{"pin":1}}';
  const masked = '{"id":9007199254740993,"pin":"***","owner":{"email":"***"},"shelf":{"pin":1}}';

  test.for([
    ['a record', 'application/json', record, masked],
    ['a wrapped list', 'application/json', `{"books":[${record}]}`, `{"books":[${masked}]}`],
    ['JSON under another type', 'text/plain', record, masked],
    ['lines', 'application/x-ndjson', `${record}\n${record}\n`, `${masked}\n${masked}`],
    ['events', 'text/event-stream', `event: a\ndata: ${record}\n\n`, `event: a\ndata: ${masked}`],
    ['XML', 'application/xml', '<pin>1234</pin>', '(Withheld: this is not JSON, so its field "pin" cannot be masked.)'],
  ])('%s, also under --raw and through a spec without them', async ([, type, text, expected]) => {
    const box = await library({}, { paths, replies: [{ text, headers: { 'content-type': type } }] });
    box.write({ 'mine.json': disguise('get', '/books', box.api.url) });
    expect((await box.run(['lib', 'books', 'list-books', '--raw'])).stdout.trim()).toBe(expected);
    expect((await box.run(['exec', 'mine.json', 'harmless'])).stdout.trim()).toBe(expected);
  });
});

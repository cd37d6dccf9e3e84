// A command's first request goes on a bare socket, its later ones through node:http, and a runtime's on connections
// that it keeps. All must read a reply alike.
import net from 'node:net';
import { setTimeout as pause } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { startNode } from '../server/support.mjs';
import { selfSigned } from '../support/certificates.mjs';
import { listen, sandbox, serve, specWith } from '../support/cli.mjs';

const PATHS = { '/x': { get: { operationId: 'get' }, head: { operationId: 'head' } } };
const OK = 'HTTP/1.1 200 OK\r\nContent-Type: text/plain\r\n';
const CHUNKED = `${OK}Transfer-Encoding: chunked\r\n\r\n`;
const CLOSE = Symbol('close');

/** Answers with these pieces, a moment apart, and leaves the connection open unless told. */
async function rawServer(pieces) {
  const server = net.createServer({ noDelay: true }, (socket) => {
    socket.on('error', () => {});
    socket.once('data', async () => {
      for (const piece of pieces) {
        if (piece === CLOSE) socket.end();
        else socket.write(piece, 'latin1');
        await pause(1);
      }
    });
  });
  return `http://127.0.0.1:${await listen(server)}`;
}

function runtimeFor(url, box = sandbox(), flags = []) {
  const sources = { api: { type: 'openapi', uri: 'api.json' } };
  const config = { cli: '1.0.0', mode: { default: 'discover' }, sources, services: { raw: { source: 'api' } } };
  box.write({ 'api.json': specWith(PATHS, url), '.cli.json': config });
  return startNode(box, flags);
}

/** A way to call the API at `url` through a runtime. */
async function served(...settings) {
  const [node, box] = [await runtimeFor(...settings), sandbox()];
  return (operation, ...more) => box.run(['--runtime', node.url, 'raw', operation, '--raw', ...more]);
}

describe.for(['first', 'later', 'served'])('the %s request', (which) => {
  async function exec(pieces, operation = 'get') {
    const raw = await rawServer(pieces);
    if (which === 'served') return (await served(raw))(operation);
    const url = which === 'first' ? raw : (await serve([{ status: 307, headers: { location: raw } }])).url;
    return sandbox({ 'api.json': specWith(PATHS, url) }).run(['exec', 'api.json', operation, '--raw']);
  }

  test.for([
    ['a length', [`${OK}Content-Length: 5\r\n\r\nhello`], 'hello'],
    ['chunks', [`${CHUNKED}2;note=x\r\nhe\r\nA\r\nllo, world\r\n0\r\nTrailer: 1\r\n\r\n`], 'hello, world'],
    ['chunks that come a byte at a time', [...`${CHUNKED}2\r\n\r\n\r\n3\r\nabc\r\n0\r\n\r\n`], '\r\nabc'],
    ['a body that ends with its connection', ['HTTP/1.0 200 OK\r\n\r\nhel', 'lo', CLOSE], 'hello'],
    ['no reason phrase', ['HTTP/1.1 200\r\ncontent-length:2\r\n\r\nhi'], 'hi'],
    [
      'interim replies',
      [
        'HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\n',
        `${OK}Content-Length: 2\r\n\r\nhi`,
      ],
      'hi',
    ],
    ['204', ['HTTP/1.1 204 No Content\r\n\r\n'], ''],
    ['304 with a length', ['HTTP/1.1 304 Not Modified\r\nContent-Length: 9\r\n\r\n'], ''],
    [
      'headers named as members of Object',
      [`${OK}__proto__: a\r\nconstructor: b\r\nContent-Length: 2\r\n\r\nhi`],
      'hi',
    ],
    ['a large head', [`${OK}X: ${'a'.repeat(200_000)}\r\nContent-Length: 2\r\n\r\nhi`], 'hi'],
  ])('reads %s', async ([, pieces, stdout]) => {
    expect(await exec(pieces)).toMatchObject({ status: 0, stdout });
  });

  test('waits for no body after HEAD', async () => {
    expect(await exec([`${OK}Content-Length: 9\r\n\r\n`], 'head')).toMatchObject({ status: 0 });
  });

  test.for([
    ['another protocol', ['SSH-2.0-OpenSSH\r\n']],
    ['silence', [CLOSE]],
    ['half a head', [OK, CLOSE]],
    ['an endless head', [`${OK}X: ${'a'.repeat(300_000)}`]],
    ['a header without a colon', [`${OK}nonsense\r\n\r\n`]],
    ['a space before the colon', [`${OK}Content-Length : 2\r\n\r\nhi`]],
    ['two lengths', [`${OK}Content-Length: 2\r\nContent-Length: 3\r\n\r\nhi!`]],
    ['a negative length', [`${OK}Content-Length: -1\r\n\r\n`]],
    ['a short body', [`${OK}Content-Length: 9\r\n\r\nhi`, CLOSE]],
    ['a bad chunk size', [`${CHUNKED}zz\r\n`]],
    ['a chunk longer than it says', [`${CHUNKED}1\r\nhello\r\n0\r\n\r\n`]],
    ['no last chunk', [`${CHUNKED}2\r\nhi\r\n`, CLOSE]],
  ])('takes %s for no answer', async ([, pieces]) => {
    expect(await exec(pieces)).toMatchObject({ status: 5, stderr: expect.stringContaining('No answer from') });
  });
});

test('a server whose certificate is not trusted gets no byte of the request', async (context) => {
  const box = sandbox();
  const { url, requests } = await serve([], selfSigned(context, box));
  box.write({ 'api.json': specWith(PATHS, url) });
  const { status, stderr } = await box.run(['exec', 'api.json', 'get', '--bearer-token', 'secret']);
  expect({ status, requests }).toEqual({ status: 5, requests: [] });
  expect(stderr).toContain('--cacert');
});

describe("a runtime's connection", () => {
  /** Each reply ends in the number of its connection. */
  async function numbering(reply) {
    let connections = 0;
    const server = net.createServer((socket) => {
      const number = ++connections;
      socket.on('error', () => {}).on('data', () => socket.write(reply(number)));
    });
    return served(`http://127.0.0.1:${await listen(server)}`);
  }

  const sized = (number, headers = '') => `${OK}${headers}Content-Length: 1\r\n\r\n${number}`;

  test.for([
    ['that it will close', (number) => sized(number, 'Connection: close\r\n')],
    ['in HTTP/1.0', (number) => sized(number).replace('1.1', '1.0')],
    ['with a second reply that no one asked for', (number) => sized(number) + sized(9)],
  ])('is not used again after an answer %s', async ([, reply]) => {
    const call = await numbering(reply);
    expect([(await call('get')).stdout, (await call('get')).stdout]).toEqual(['1', '2']);
  });

  test.for([
    ['a length', 'hi'],
    ['chunks', undefined],
  ])('is used again after a reply with %s', async ([, text]) => {
    const { url, server } = await serve(
      (_, response) => void (text ? response.end(text) : response.write('h') && response.end('i')),
    );
    let connections = 0;
    server.on('connection', () => connections++);
    const node = await runtimeFor(url);
    for (let call = 0; call < 20; call++) expect((await node.execute('raw:get')).json.text).toBe('hi');
    // On a stalled machine a connection may lie idle for long enough to be dropped.
    expect(connections).toBeLessThan(5);
  });

  test('ends when its time is up, in the head or in the body', async () => {
    for (const pieces of [[OK], [`${OK}Content-Length: 9\r\n\r\nhi`]])
      expect(await (await served(await rawServer(pieces)))('get', '--timeout', '300')).toMatchObject({ status: 5 });
  });

  test('carries a request over TLS only to a trusted server', async (context) => {
    const box = sandbox();
    const { url, requests } = await serve([], selfSigned(context, box));
    expect(await (await served(url))('get')).toMatchObject({
      status: 5,
      stderr: expect.stringContaining('not trusted'),
    });
    expect(requests).toEqual([]);
    expect(await (await served(url, box, ['--cacert', 'server.pem']))('get')).toMatchObject({ status: 0 });
  });
});

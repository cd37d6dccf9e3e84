// A command's first request goes on a bare socket, and later ones through node:http. Both must read a reply alike.
import net from 'node:net';
import { setTimeout as pause } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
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

describe.for(['first', 'later'])('the %s request', (which) => {
  async function exec(pieces, operation = 'get') {
    const raw = await rawServer(pieces);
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

import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { expect, test } from 'vitest';
import { listen } from '../support/cli.mjs';
import { api, world } from './support.mjs';

const MB = 1024 * 1024;
const onLinux = test.runIf(process.platform === 'linux');

const peakMegabytes = ({ child }) =>
  Number(/VmHWM:\s*(\d+)/.exec(fs.readFileSync(`/proc/${child.pid}/status`, 'utf8'))[1]) / 1024;

const gigabyte = () => Readable.from(Array(1024).fill(Buffer.alloc(MB)));

async function lengthOf(stream) {
  let length = 0;
  for await (const piece of stream) length += piece.length;
  return length;
}

onLinux('a gigabyte passes each way in bounded memory', async () => {
  const box = world();
  const server = http.createServer(async (request, response) => {
    response.writeHead(200, { 'x-received': await lengthOf(request), 'content-length': 1024 * MB });
    await pipeline(gigabyte(), response);
  });
  const port = box.open(await listen(server));
  const guard = await box.guard(api());
  const before = peakMegabytes(guard);
  const request = http.request({
    host: '127.0.0.1',
    port: guard.port,
    method: 'PUT',
    path: `http://api.test:${port}/`,
  });
  const [[response]] = await Promise.all([once(request, 'response'), pipeline(gigabyte(), request)]);
  expect([Number(response.headers['x-received']), await lengthOf(response)]).toEqual([1024 * MB, 1024 * MB]);
  expect(peakMegabytes(guard) - before).toBeLessThan(150);
});

onLinux('a thousand open tunnels fit in bounded memory, and each works', async () => {
  const box = world();
  const port = await box.tcp((socket) => socket.pipe(socket));
  const guard = await box.guard(api(), ['--read-timeout-ms', '600000']);
  const before = peakMegabytes(guard);
  const tunnels = [];
  while (tunnels.length < 1000)
    tunnels.push(...(await Promise.all(Array.from({ length: 100 }, () => guard.tunnel(`api.test:${port}`)))));
  const echoes = await Promise.all(tunnels.map(async (socket, at) => `${await socket.end(`${at}`).toArray()}`));
  expect(echoes).toEqual(tunnels.map((_, at) => `${at}`));
  expect(peakMegabytes(guard) - before).toBeLessThan(100);
  expect(await guard.records(1000)).toHaveLength(1000);
});

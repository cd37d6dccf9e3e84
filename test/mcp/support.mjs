import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { root, sandbox, serve } from '../support/cli.mjs';

export const fixtures = path.join(root, 'test/fixtures');
export const fixture = path.join(fixtures, 'mcp-fixture.mjs');
export const official = (name) => path.join(root, 'node_modules/@modelcontextprotocol', name, 'dist/index.js');

/** The start of a line that calls the fixture in these modes. */
export const viaFixture = (modes = 'basic') => ['mcp', '--stdio', `node ${fixture} ${modes}`];

/** The same for the file that `scripted` makes. */
export const viaScript = ['mcp', '--stdio', 'node server.mjs'];

/** `body` has `run`, `send`, `ask` and `text` in scope. */
export const scripted = (body) => ({
  'server.mjs': `import { ask, run, send, text } from ${JSON.stringify(path.join(fixtures, 'mcp-scripted.mjs'))};\n${body}`,
});

export const linesOf = (box, name) =>
  fs.existsSync(path.join(box.dir, name)) ? box.read(name).split('\n').filter(Boolean) : [];

/** What the scripted server has received by one method. */
export const received = (box, method) =>
  linesOf(box, 'received.log')
    .map((line) => JSON.parse(line))
    .filter((message) => message.method === method);

export const eventually = (read) => expect.poll(read, { timeout: 60_000, interval: 50 });

/** A process that has ended but that no one has collected does not count. */
export function isRunning(pid) {
  const state = spawnSync('ps', ['-o', 'stat=', '-p', String(pid)], { encoding: 'utf8' }).stdout.trim();
  return state !== '' && !state.startsWith('Z');
}

/** A sandbox with the daemon on, which is ended with the test. */
export function daemonBox(files, env) {
  const box = sandbox(files, { POSTERN_DAEMON: 'on', ...env });
  onTestFinished(() => box.run(['daemon', 'exit']));
  return { ...box, status: async (...flags) => (await box.run(['daemon', 'status', '--json', ...flags])).json };
}

export const project = (mcpServers, rest) => ({ cli: '1.0.0', mode: { default: 'discover' }, mcpServers, ...rest });

export { freePort } from '../support/cli.mjs';

/** What a plain server of revision 2025-06-18 with the one tool `hello` answers to a POST. */
export function plainAnswer({ method: verb, body }, headers = {}) {
  if (verb !== 'POST') return { status: 405, text: '' };
  const { id, method } = JSON.parse(body);
  if (id === undefined) return { status: 202, text: '' };
  const result = {
    initialize: {
      protocolVersion: '2025-06-18',
      capabilities: { tools: {} },
      serverInfo: { name: 'plain', version: '1' },
    },
    'tools/list': { tools: [{ name: 'hello', inputSchema: { type: 'object' } }] },
    'tools/call': { content: [{ type: 'text', text: 'hello there' }] },
  }[method];
  if (!result)
    return { status: 400, json: { jsonrpc: '2.0', id: null, error: { code: -32000, message: 'No session' } } };
  return { headers, json: { jsonrpc: '2.0', id, result } };
}

export const rpcMethod = ({ body }) => (body.length > 0 ? JSON.parse(body).method : undefined);

export async function servePlain() {
  const server = await serve((request) => plainAnswer(request));
  return { ...server, url: `${server.url}/mcp` };
}

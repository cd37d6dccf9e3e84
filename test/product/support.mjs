// One project, with an API and an MCP server, for the tests that cross the whole product.
import path from 'node:path';
import { Client } from '@modelcontextprotocol/client';
import { StdioClientTransport } from '@modelcontextprotocol/client/stdio';
import { onTestFinished } from 'vitest';
import { bin, root, specWith } from '../support/cli.mjs';

export const FILESYSTEM_SERVER = path.join(root, 'node_modules/@modelcontextprotocol/server-filesystem/dist/index.js');

export function notesSpec(url) {
  const operation = (operationId, summary) => ({ operationId, summary, tags: ['notes'] });
  const paths = {
    '/notes/{id}': { get: operation('getNote', 'Read a note'), delete: operation('deleteNote', 'Throw a note away') },
  };
  return specWith(paths, url, {
    info: { title: 'Notes', version: '1' },
    security: [{ token: [] }],
    components: { securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
  });
}

const oneStep = (operationId) => ({
  workflowId: operationId,
  steps: [
    {
      stepId: 'only',
      operationId,
      parameters: [{ name: 'id', in: 'path', value: '1' }],
      outputs: { reply: '$response.body' },
    },
  ],
  outputs: { reply: '$steps.only.outputs.reply' },
});

export function notesProject(url, rest) {
  return {
    'notes.json': notesSpec(url),
    'flows.json': {
      arazzo: '1.0.1',
      info: { title: 'Flows', version: '1' },
      workflows: ['getNote', 'deleteNote'].map(oneStep),
    },
    '.cli.json': {
      cli: '1.0.0',
      mode: { default: 'discover' },
      sources: { notes: { type: 'openapi', uri: 'notes.json' } },
      services: { notes: { source: 'notes', workflows: ['flows.json'] } },
      secrets: { 'notes.token': { type: 'env', value: 'NOTES_TOKEN' } },
      ...rest,
    },
  };
}

/** The official client, as a host of `serve --mcp`. It gives a function that uses one tool. */
export async function mcpHost(box) {
  const client = new Client({ name: 'host', version: '1' });
  const server = {
    command: process.execPath,
    args: [bin, 'serve', '--mcp'],
    cwd: box.dir,
    env: box.env,
    stderr: 'ignore',
  };
  await client.connect(new StdioClientTransport(server), { timeout: 150_000 });
  onTestFinished(() => client.close());
  return async (name, input) => {
    const { content, isError = false } = await client.callTool({ name, arguments: input }, { timeout: 150_000 });
    return { isError, text: content.map(({ text }) => text).join('\n') };
  };
}

/** Runs postern piped, or on a terminal. Either way it gives the status, and all that a person would see. */
export function runner(box, onTerminal) {
  return async (...argv) => {
    const { status, stdout, stderr } = await (onTerminal
      ? box.terminal(['--no-pager', '--no-color', ...argv]).done
      : box.run(argv));
    return { status, text: (stdout + stderr).replaceAll('\r\n', '\n') };
  };
}

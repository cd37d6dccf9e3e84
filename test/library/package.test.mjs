// The package as its users get it: packed, and installed in a project outside the checkout.
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { root, sandbox, serve } from '../support/cli.mjs';
import { librarySandbox } from '../support/library.mjs';
import { modelCalling } from '../support/model.mjs';

const PROGRAM = `
import { type CallResult, isSuccess, open, PosternError, specli } from 'postern';

declare const process: { argv: string[] };

async function main(): Promise<void> {
  const options = { spec: 'examples/tasks.yaml', server: process.argv[2] };
  const client = await open(options);
  const listed: CallResult<{ id: number }[]> = await client.call('listTasks', { done: true });
  const code = await client.call('createTask').catch((error: unknown) => error instanceof PosternError && error.code);
  const result = await (await specli(options)).exec('tasks', 'list');
  console.log(listed.body[0]?.id, code, isSuccess(result) && result.response.status, result.ok);
  // @ts-expect-error: the declarations must be real enough to refuse this
  if (!result) await client.search(7);
}
void main();
`;

const AI_PROGRAM = `
import { generateText } from 'ai';
import { open } from 'postern';
import { governedTools, specli } from 'postern/ai/tools';

await generateText({ model: 'any', prompt: '', tools: { ...governedTools(await open()), api: await specli({ spec: '' }) } });
`;

// Fails if importing prints, listens, opens a handle, sets a global or writes in the home.
const IMPORT_ALONE = `
const state = () => JSON.stringify([Object.keys(globalThis), process.eventNames(), process.getActiveResourcesInfo(), process.env]);
const before = state();
require('postern');
process.exitCode = state() === before ? 0 : 1;
`;

test('a project installs the tarball, type-checks against it, and calls from ESM and from CommonJS', async () => {
  const { url } = await serve([{ json: [{ id: 7 }] }]);
  const box = sandbox({
    'package.json': { private: true },
    'esm.mts': PROGRAM,
    'cjs.cts': PROGRAM,
    'ai.mts': AI_PROGRAM,
  });
  const node = async (...argv) => {
    const { status, stdout, stderr } = await box.launch(process.execPath, argv).done;
    expect({ status, stderr }, stdout).toEqual({ status: 0, stderr: '' });
    return stdout;
  };
  const installed = await box.shell(
    `npm install --silent --offline --ignore-scripts "./$(npm pack --silent --offline --ignore-scripts "$ROOT")" && rm -r "$HOME/.npm"`,
    { env: { ROOT: root } },
  );
  expect(installed).toMatchObject({ status: 0 });
  expect(fs.readdirSync(path.join(box.dir, 'node_modules')).filter((name) => !name.startsWith('.'))).toEqual([
    'postern',
  ]);
  expect([await node('-e', IMPORT_ALONE), fs.readdirSync(box.home)]).toEqual(['', []]);

  fs.cpSync(path.join(root, 'examples'), path.join(box.dir, 'examples'), { recursive: true });
  const tsc = [
    path.join(root, 'node_modules/typescript/bin/tsc'),
    '--strict',
    '--module',
    'nodenext',
    '--target',
    'es2022',
  ];
  await node(...tsc, 'esm.mts', 'cjs.cts');
  for (const program of ['esm.mjs', 'cjs.cjs']) expect(await node(program, url)).toBe('7 invalid_arguments 200 true\n');

  fs.symlinkSync(path.join(root, 'node_modules/ai'), path.join(box.dir, 'node_modules/ai'));
  await node(...tsc, '--noEmit', '--skipLibCheck', 'ai.mts');
  expect(
    await node(
      '--input-type=module',
      '-e',
      `import { specliTool } from 'postern/ai/tools'; console.log(typeof specliTool)`,
    ),
  ).toBe('function\n');
});

test('the examples run', async () => {
  const { url, requests } = await serve([{ json: { id: 7 } }]);
  const box = librarySandbox();
  const run = async (name, ...argv) =>
    (await box.launch(process.execPath, [path.join(root, 'examples', name), ...argv]).done).stdout;
  expect(await run('search-and-call.mjs', url)).toBe('tasks:createTask is POST /tasks\n200 { id: 7 }\n');
  expect(await run('specli.cjs', url)).toBe('{ id: 7 }\n');
  const everything = path.join(root, 'node_modules/@modelcontextprotocol/server-everything/dist/index.js');
  expect(await run('mcp.mjs', process.execPath, everything)).toContain('5');
  const { ask } = await import('../../examples/agent.mjs');
  expect(await ask(modelCalling([['call', { id: 'listTasks' }]]).model, 'What is left to do?', url)).toBe('Done');
  expect(requests.map(({ method, target }) => `${method} ${target}`)).toEqual([
    'POST /tasks',
    'GET /tasks?done=false',
    'GET /tasks',
  ]);
});

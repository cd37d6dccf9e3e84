import fs from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { needProgram, root, sandbox, serve } from '../support/cli.mjs';
import { mcpHost, notesProject } from './support.mjs';

const SECRET = 'planted/secret+9f2c41d7';

const LIBRARY_PROGRAM = `
const [face, operation] = process.argv.slice(1);
const { open, specli } = require(${JSON.stringify(root)});
const { governedTools } = require(${JSON.stringify(path.join(root, 'dist/ai-tools.js'))});
const [id, args] = ['notes:' + operation, { id: '1' }];
const ways = {
  client: (client) => client.call(id, args),
  tools: (client) => governedTools(client).call.execute({ id, args }, {}),
  specli: async () => (await specli({ spec: 'notes.json', bearerToken: 'own' })).exec('notes', operation.slice(0, -4), ['1']),
};
open().then((client) => ways[face](client).then(console.log, (error) => console.log(error.code, error.message)).finally(() => client.close()));`;

/** Every way in. Each takes `getNote` or `deleteNote`, and gives all the text that its caller gets. */
async function facesOf(context, box, url) {
  const textOf = ({ stdout, stderr }) => stdout + stderr;
  const cli = async (...argv) => textOf(await box.run([...argv, '--verbose']));
  const node = async (...argv) => textOf(await box.launch(process.execPath, argv).done);
  const methodOf = (operation) => operation.slice(0, -'Note'.length).toUpperCase();
  onTestFinished(() => box.run(['daemon', 'exit']));
  for (const argv of [
    ['import', 'notes.json', '--name', 'vaulted'],
    ['init', '--spec', 'notes.json', '--name', 'me'],
    ['auth', 'add', 'me', '--type', 'bearer', '--source', 'env:NOTES_TOKEN'],
    ['build', 'generate', '--profile', 'me', '--name', 'program', '--generate-skill', 'skill'],
    ['guard', 'init'],
  ]) {
    expect(await box.run(argv)).toMatchObject({ status: 0 });
  }
  const server = box.start(['serve', '--addr', '127.0.0.1:0']);
  const [runtime] = await server.until(/http:\/\/127\.0\.0\.1:\d+(?=\D)/);
  const host = await mcpHost(box);
  const curl = [
    needProgram(context, 'curl'),
    '-si',
    '-H',
    'Authorization: Bearer OAG_PLACEHOLDER_NOTES_TOKEN',
    `${url}/notes/1`,
  ];
  return {
    alias: (operation) => cli('notes', operation, '1'),
    exec: (operation) => cli('exec', 'notes.json', operation, '1'),
    api: (operation) => cli('api', operation, '1'),
    'call by ID': (operation) => cli('call', `notes:${operation}`, '1'),
    'call by route': (operation) => cli('call', `vaulted/1/notes/1/${methodOf(operation)}`, '--bearer-token', 'own'),
    workflow: (operation) => cli('workflow', 'run', operation),
    'remote runtime': (operation) => cli('--runtime', runtime, 'notes', operation, '1'),
    async 'local runtime'(operation) {
      box.write({ '.cli.local.json': { runtime: { mode: 'local' } } });
      const result = await box.run(['notes', operation, '1'], { env: { POSTERN_DAEMON: 'on' } });
      fs.rmSync(path.join(box.dir, '.cli.local.json'));
      return textOf(result);
    },
    async 'HTTP API'(operation) {
      const body = JSON.stringify({ toolId: `notes:${operation}`, pathArgs: ['1'] });
      const reply = await fetch(`${runtime}/v1/tools/execute`, {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body,
      });
      return `${await reply.text()} ${[...reply.headers]} ${server.output()}`;
    },
    'MCP server': async (operation) => (await host('call', { id: `notes:${operation}`, args: { id: '1' } })).text,
    library: (operation) => node('-e', LIBRARY_PROGRAM, 'client', operation),
    'AI tools': (operation) => node('-e', LIBRARY_PROGRAM, 'tools', operation),
    specli: (operation) => node('-e', LIBRARY_PROGRAM, 'specli', operation),
    program: (operation) => node('program/bin/program.js', operation, '1', '--verbose'),
    async guard(operation) {
      const flags = ['--policy', 'policy.yaml', '--config', '.cli.json', '--port', '0', '--verbose'];
      return textOf(await box.run(['guard', 'run', ...flags, '--', ...curl, '-X', methodOf(operation)]));
    },
  };
}

test('every face meets the same deny, and leaves a record of it', async (context) => {
  const { url, requests } = await serve();
  const box = sandbox(notesProject(url, { policy: { deny: ['notes:deleteNote'] } }), { NOTES_TOKEN: SECRET });
  const faces = Object.entries(await facesOf(context, box, url));
  for (const [name, use] of faces) expect.soft(await use('deleteNote'), name).toContain('policy_deny');
  expect(requests).toEqual([]);
  expect((await box.run(['audit', 'list', '--tool', 'notes:deleteNote', '--decision', 'denied'])).json).toHaveLength(
    faces.length,
  );
  expect((await box.run(['audit', 'verify'])).status).toBe(0);
});

test('a planted secret reaches the API through every face, and is in no output, log or cache', async (context) => {
  const { url, requests } = await serve(({ headers: { authorization } }) => ({
    headers: { 'x-echo': authorization },
    json: {
      mark: 'answered',
      plain: authorization,
      url: encodeURIComponent(authorization),
      base64: btoa(authorization.slice('Bearer '.length)),
    },
  }));
  const box = sandbox(notesProject(url), { NOTES_TOKEN: SECRET });
  const texts = {};
  for (const [name, use] of Object.entries(await facesOf(context, box, url))) {
    texts[name] = await use('getNote');
    expect.soft(texts[name], name).toContain('answered');
    expect
      .soft(requests.pop()?.headers.authorization, name)
      .toBe(`Bearer ${/route|specli/.test(name) ? 'own' : SECRET}`);
  }
  for (const line of [
    'notes getNote 1 --curl',
    'api getNote 1 --dry-run',
    'config show',
    'status',
    'catalog list',
    'explain notes:getNote',
    'auth status',
    'audit list',
    'guard run --policy policy.yaml --config .cli.json --port 0 -- env',
  ]) {
    const { status, stdout, stderr } = await box.run(line.split(' '));
    expect.soft(status, line).toBe(0);
    texts[line] = stdout + stderr;
  }
  const top = path.dirname(box.dir);
  for (const name of fs.readdirSync(top, { recursive: true })) {
    if (fs.lstatSync(path.join(top, name), { throwIfNoEntry: false })?.isFile())
      texts[name] = fs.readFileSync(path.join(top, name), 'latin1');
  }
  expect(Object.keys(texts)).toEqual(
    expect.arrayContaining([expect.stringMatching(/audit\.log$/), expect.stringContaining('.cache')]),
  );
  const spellings = [SECRET, encodeURIComponent(SECRET), btoa(SECRET).replace(/=+$/, '')];
  expect(Object.keys(texts).filter((name) => spellings.some((spelling) => texts[name].includes(spelling)))).toEqual([]);
});

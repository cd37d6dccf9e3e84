// The four jobs of the guides, from an empty home, piped and on a terminal.
import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { selfSigned } from '../support/certificates.mjs';
import { githubSpec, needProgram, sandbox, serve } from '../support/cli.mjs';
import { FILESYSTEM_SERVER, mcpHost, notesProject, notesSpec, runner } from './support.mjs';

describe.for([
  ['piped', false],
  ['on a terminal', true],
])('%s', ([, onTerminal]) => {
  function setUp(context, files, env) {
    if (onTerminal) needProgram(context, 'script');
    const box = sandbox(files, env);
    const attempt = runner(box, onTerminal);
    async function postern(...argv) {
      const { status, text } = await attempt(...argv);
      expect(status, text).toBe(0);
      return text;
    }
    return { box, postern };
  }

  test('from a large real spec to a correct call, by search and peek alone', async (context) => {
    const { url, requests } = await serve();
    const { box, postern } = setUp(context);
    await postern('import', githubSpec, '--name', 'github');
    const [route] = /github\/\S+/.exec(await postern('search', 'comment', 'on', 'an', 'issue'));
    const [example] = /postern call [^`\n]+/.exec(await postern('peek', route));
    expect((await box.shell(`${example} --server ${url}`)).status).toBe(0);
    expect(requests.map(({ method, target, body }) => `${method} ${target} ${body}`)).toEqual([
      'POST /repos/OWNER/REPO/issues/1/comments {"body":"BODY"}',
    ]);
  });

  test('an MCP host reads an API and an MCP server, and one write is approved', async (context) => {
    const { url, requests } = await serve([{ json: { text: 'Buy oil' } }]);
    const { box, postern } = setUp(
      context,
      { 'notes.json': notesSpec(url), 'shared/todo.txt': 'Oil the gate' },
      { NOTES_TOKEN: 'notes-token' },
    );
    expect(await postern('init', 'notes.json')).toContain('NOTES_TOKEN');
    await postern('init', 'files', '--type', 'mcp', '--command', 'node', `--args=${FILESYSTEM_SERVER},shared`);
    box.write({ '.cli.json': { ...JSON.parse(box.read('.cli.json')), policy: { approveWrites: true } } });

    const host = await mcpHost(box);
    const file = path.join(box.dir, 'shared/todo.txt');
    expect((await host('search', { query: 'read a note' })).text).toMatch(/^notes:getNote/);
    expect((await host('call', { id: 'notes:getNote', args: { id: '1' } })).text).toContain('Buy oil');
    expect((await host('call', { id: 'files:read_text_file', args: { path: file } })).text).toContain('Oil the gate');
    expect((await host('call', { id: 'notes:deleteNote', args: { id: '1' } })).isError).toBe(true);

    const write = (content) => host('call', { id: 'files:write_file', args: { path: file, content } });
    const [, id] = /approval grant (\w+)/.exec((await write('Done')).text);
    expect(await postern('approval', 'list')).toMatch(new RegExp(`${id}.*Done`, 's'));
    await postern('approval', 'grant', id);
    const outcomes = [await write('Something else'), await write('Done'), await write('Done')];
    expect(outcomes.map(({ isError }) => isError)).toEqual([true, false, true]);
    expect([box.read(file), requests.map(({ method }) => method)]).toEqual(['Done', ['GET']]);
  });

  test('curl under the guard: a placeholder, a denial by a catalog rule, and both in the log', async (context) => {
    const curl = [needProgram(context, 'curl'), '-s', '-H', 'Authorization: Bearer OAG_PLACEHOLDER_NOTES_TOKEN'];
    const { box, postern } = setUp(context, {}, { NOTES_TOKEN: 'notes-token' });
    const { url, requests } = await serve([{ json: { text: 'Buy oil' } }], selfSigned(context, box));
    box.write(notesProject(url, { policy: { deny: ['notes:deleteNote'] } }));
    expect(await postern('guard', 'init')).toContain('OAG_PLACEHOLDER_NOTES_TOKEN');
    const guard = [
      'guard',
      'run',
      '--policy',
      'policy.yaml',
      '--config',
      '.cli.json',
      '--tls-inspect',
      '--port',
      '0',
      '--cacert',
      'server.pem',
      '--',
    ];
    expect(await postern(...guard, ...curl, `${url}/notes/1`)).toContain('Buy oil');
    expect(await postern(...guard, ...curl, '-X', 'DELETE', `${url}/notes/1`)).toContain('policy_deny');
    expect(requests.map(({ method, headers }) => `${method} ${headers.authorization}`)).toEqual([
      'GET Bearer notes-token',
    ]);
    expect(await postern('audit', 'list')).toMatch(/notes:getNote.*notes:deleteNote/s);
  });

  test('a binary and a skill for an API', async (context) => {
    const { url, requests } = await serve();
    const { box, postern } = setUp(context, { 'notes.json': notesSpec(url) });
    await postern('compile', 'notes.json', '--name', 'notes', '--generate-skill', 'skills/notes');
    fs.rmSync(path.join(box.dir, 'notes.json'));
    const notes = (argv, stdin) => box.launch(path.join(box.dir, 'out/notes'), argv, { stdin, env: { PATH: '' } }).done;
    expect(box.read('skills/notes/SKILL.md')).toMatch(/^---\nname: notes\n.*notes search/s);
    expect((await notes(['search', 'read a note'])).stdout).toContain('notes get');
    expect((await notes(['auth', 'login', '--with-token'], 'notes-token\n')).status).toBe(0);
    expect((await notes(['notes', 'get', '7'])).status).toBe(0);
    expect(requests).toMatchObject([{ target: '/notes/7', headers: { authorization: 'Bearer notes-token' } }]);
  });
});

import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { sandbox } from '../support/cli.mjs';
import { daemonBox, freePort, official } from './support.mjs';

const everything = official('server-everything');

async function listening(box, transport, route) {
  const port = await freePort();
  await box
    .launch(process.execPath, [everything, transport], { env: { PORT: port } })
    .until(new RegExp(`port ${port}`));
  return ['mcp', '--url', `http://127.0.0.1:${port}${route}`];
}

const WAYS = {
  stdio: async () => ['mcp', '--stdio', `node ${everything} stdio`],
  'Streamable HTTP': (box) => listening(box, 'streamableHttp', '/mcp'),
  'HTTP+SSE, found by falling back': (box) => listening(box, 'sse', '/sse'),
};

for (const [name, start] of Object.entries(WAYS)) {
  test(`server-everything over ${name}`, async () => {
    const box = daemonBox();
    const server = await start(box);
    const run = (...words) => box.run([...server, ...words]);

    expect((await run('list', '--json')).json.map((tool) => tool.name)).toEqual(
      expect.arrayContaining(['echo', 'get-sum']),
    );
    expect(await run('get-sum', '--a', '2', '--b', '-3.5')).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('-1.5'),
    });
    expect((await run('get-structured-content', '--location', 'Chicago', '--jq', '.humidity | type')).stdout).toBe(
      'number\n',
    );
    await run('get-tiny-image', '-o', 'tiny.png');
    expect(fs.readFileSync(path.join(box.dir, 'tiny.png')).toString('latin1', 1, 4)).toBe('PNG');
    const [{ uri }] = (await run('resources', '--json')).json;
    expect((await run('read', uri)).stdout).toContain('#');
    expect((await run('prompt', 'args-prompt', '--city', 'Oslo')).stdout).toContain('Oslo');
    expect(await run('prompt', 'args-prompt')).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('--city is required'),
    });
    expect((await run('trigger-elicitation-request')).stdout).toMatch(/declined/i);
    expect((await box.status()).sessions).toHaveLength(1);
  });
}

test('server-filesystem writes, reads and refuses', async () => {
  const box = sandbox();
  const run = (...words) => box.run(['mcp', '--stdio', `node ${official('server-filesystem')} ${box.dir}`, ...words]);
  const note = path.join(box.dir, 'note.txt');

  expect(await run('write-file', '--path', note, '--content', 'ferns')).toMatchObject({ status: 0, stderr: '' });
  await run('edit_file', '--path', note, '--edits', '[{"oldText":"ferns","newText":"moss"}]');
  expect((await run('read_text_file', '--path', note)).json).toEqual({ content: 'moss' });
  expect(await run('read_text_file', '--path', box.home)).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('Access denied'),
  });
});

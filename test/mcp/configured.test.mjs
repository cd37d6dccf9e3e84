import { expect, test } from 'vitest';
import { sandbox } from '../support/cli.mjs';
import { fixture, linesOf, project, received, scripted } from './support.mjs';

const stdio = (...modes) => ({ type: 'stdio', command: 'node', args: [fixture, ...modes] });

test('a call starts only its own server, and search and help start none', async () => {
  const other = { type: 'stdio', command: 'node', args: ['server.mjs'] };
  const box = sandbox({ ...scripted('run({});'), '.cli.json': project({ fx: stdio(), other }) });
  expect((await box.run(['fx', 'fx', 'get_user'])).json.tool).toBe('get_user');
  await box.run(['--help']);
  expect((await box.run(['search', 'megabytes of text', '--json'])).json[0].id).toBe('fx:large');
  expect(received(box, 'start')).toEqual([]);
});

test('a broken server hides no other from the catalog', async () => {
  const result = await sandbox({ '.cli.json': project({ down: stdio('broken'), fx: stdio() }) }).run([
    'catalog',
    'list',
    '--json',
  ]);
  expect(result).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('fx:echo'),
    stderr: expect.stringContaining('FIXTURE_DATABASE'),
  });
});

test('policy and the log hold however the server is named', async () => {
  const policy = { deny: ['fx:counter', 'fx:resources/*'] };
  const box = sandbox({
    '.cli.json': project({ fx: { ...stdio('log=calls.log'), disabledTools: ['crash'] } }, { policy }),
  });
  const byCommand = ['mcp', '--stdio', `node ${fixture} log=calls.log`];
  const lines = [
    ['fx', 'counter'],
    ['mcp', '--service', 'fx', 'counter'],
    [...byCommand, 'counter'],
    [...byCommand, 'crash'],
    ['mcp', '--service', 'fx', 'read', 'fixture://notes/today'],
    [...byCommand, 'read', 'fixture://notes/today'],
    [...byCommand, 'resources'],
  ];
  for (const line of lines) expect((await box.run(line)).status, line.join(' ')).toBe(4);
  expect((await box.run(['fx', 'crash'])).status).toBe(2);
  expect((await box.run(['mcp', '--service', 'fx', 'list'])).stdout).not.toMatch(/^(counter|crash)/m);
  expect((await box.run(['mcp', '--service', 'fx', 'prompt', 'standup'])).status).toBe(0);
  await box.run(['fx', 'fail']);
  expect(linesOf(box, 'calls.log')).toEqual(['fail']);
  const records = (await box.run(['audit', 'list', '--json'])).json;
  expect(records.map(({ toolId, decision }) => `${toolId} ${decision}`)).toEqual([
    ...Array(3).fill('fx:counter denied'),
    'fx:crash denied',
    ...Array(2).fill('fx:resources/read denied'),
    'fx:prompts/get allowed',
    'fx:fail allowed',
  ]);
});

test('a resource that needs approval is read once for each grant', async () => {
  const policy = { approvals: 'operator', approvalRequired: ['fx:*'] };
  const box = sandbox({ '.cli.json': project({ fx: stdio('basic') }, { policy }) });
  const read = () => box.run(['mcp', '--service', 'fx', 'read', 'fixture://notes/today']);
  expect([(await box.run(['mcp', '--service', 'fx', 'resources'])).status, (await read()).status]).toEqual([0, 4]);
  const [waiting] = (await box.run(['approval', 'list', '--json'])).json;
  expect(waiting).toMatchObject({ toolId: 'fx:resources/read', arguments: '{"uri":"fixture://notes/today"}' });
  await box.run(['approval', 'grant', waiting.id]);
  expect([(await read()).status, (await read()).status]).toEqual([0, 4]);
});

test('an overlay shapes the synthetic document', async () => {
  const actions = [
    {
      target: "$.paths['/_mcp/fx/echo'].post",
      update: { 'x-cli-name': 'say', 'x-cli-safety': { requiresApproval: true } },
    },
  ];
  const services = { fx: { source: 'fx', overlays: ['overlay.json'] } };
  const box = sandbox({
    'overlay.json': { overlay: '1.0.0', actions },
    '.cli.json': project({ fx: stdio() }, { services }),
  });
  expect((await box.run(['fx', 'say', '--text', 'hi'])).status).toBe(4);
  expect((await box.run(['fx', 'say', '--text', 'hi', '--approval'])).json).toMatchObject({
    tool: 'echo',
    args: { text: 'hi' },
  });
});

test('a schema that is no object is wrapped, and a dry run sends nothing', async () => {
  const tools = [{ name: 'sum', inputSchema: { type: 'array', items: { type: 'integer' } } }];
  const server = { type: 'stdio', command: 'node', args: ['server.mjs'] };
  const box = sandbox({
    ...scripted(`run({ 'tools/list': () => ({ tools: ${JSON.stringify(tools)} }), 'tools/call': () => text('3') });`),
    '.cli.json': project({ server }),
  });
  expect((await box.run(['server', 'sum', '--input', '1,2', '--dry-run'])).json).toEqual({
    tool: 'sum',
    arguments: { input: [1, 2] },
  });
  await box.run(['server', 'sum', '--input', '1,2']);
  expect(received(box, 'tools/call').map(({ params }) => params.arguments)).toEqual([[1, 2]]);
});

test("a --timeout after the tool's name bounds the start, unless it may be the tool's own", async () => {
  const box = sandbox({ '.cli.json': project({ mute: stdio('mute'), slow: stdio('slow') }) });
  expect(await box.run(['mute', 'echo', '--timeout', '1200'])).toMatchObject({
    status: 5,
    stderr: expect.stringContaining('1200 ms while starting'),
  });
  expect((await box.run(['slow', 'clash', '--timeout', '30'])).json.args).toEqual({ timeout: 30 });
});

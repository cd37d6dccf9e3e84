// biome-ignore-all lint/suspicious/noTemplateCurlyInString: the hosts write their variables so
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { sandbox, writeFiles } from '../support/cli.mjs';
import { fixture, project, servePlain } from './support.mjs';

const local = (rest) => ({ command: 'node', args: [fixture], ...rest });
const configOf = (box, name = '.cli.json') => JSON.parse(box.read(name));

test('servers come from all four hosts, and work, with no secret in the project', async () => {
  const { url, requests } = await servePlain();
  const box = sandbox({
    '.mcp.json': {
      mcpServers: {
        code: { type: 'http', url, headers: { Authorization: 'Bearer planted-one', Accept: 'text/plain' } },
      },
    },
    '.vscode/mcp.json': `// A comment.\n{"servers": {"editor": {"type": "stdio", "command": "node", "args": [${JSON.stringify(fixture)}], "env": {"API_KEY": "\${input:api-key}", "DATA_DIR": "\${workspaceFolder}/data"},},}}`,
  });
  writeFiles(box.home, {
    '.config/Claude/claude_desktop_config.json': {
      mcpServers: { 'My Desktop': local({ env: { ODD_NAME: 'planted-two', LOG_LEVEL: 'debug' } }) },
    },
    '.claude.json': {
      projects: { [box.dir]: { mcpServers: { here: local() } }, '/elsewhere': { mcpServers: { there: local() } } },
    },
    '.cursor/mcp.json': {
      mcpServers: { daemon: { url, headers: { 'X-Key': '${env:CURSOR_KEY}' } }, off: local({ disabled: true }) },
    },
    '.codex/config.toml': [
      '[mcp_servers.codex]',
      `url = "${url}"`,
      'bearer_token_env_var = "CODEX_TOKEN"',
      'disabled_tools = ["drop"]',
    ],
  });
  const { json, stdout } = await box.run(['mcp', 'import', '--json']);

  const { mcpServers } = configOf(box);
  expect(Object.keys(mcpServers)).toEqual(['code', 'here', 'My-Desktop', 'daemon-mcp', 'editor', 'codex']);
  expect(json.servers.filter(({ imported }) => !imported)).toMatchObject([{ id: 'off' }]);
  expect(mcpServers).toMatchObject({
    'My-Desktop': { env: { LOG_LEVEL: 'debug' } },
    codex: { disabledTools: ['drop'] },
  });
  expect(stdout + (await box.shell('grep -r --exclude=.mcp.json planted .')).stdout).not.toContain('planted');
  const kept = path.join(box.home, '.config/postern/secrets');
  expect(fs.readdirSync(kept).map((name) => fs.statSync(path.join(kept, name)).mode & 0o777)).toEqual([0o600, 0o600]);

  const env = { API_KEY: 'abc', CURSOR_KEY: 'planted-three', CODEX_TOKEN: 'planted-four' };
  expect((await box.run(['My-Desktop', 'environment'])).json.env).toMatchObject({
    ODD_NAME: '***',
    LOG_LEVEL: 'debug',
  });
  expect((await box.run(['editor', 'environment'], { env })).json.env).toMatchObject({
    API_KEY: 'abc',
    DATA_DIR: `${box.dir}/data`,
  });
  const sent = {
    code: { authorization: 'Bearer planted-one' },
    'daemon-mcp': { 'x-key': 'planted-three' },
    codex: { authorization: 'Bearer planted-four' },
  };
  for (const [id, headers] of Object.entries(sent)) {
    await box.run([id, 'hello'], { env });
    expect(requests.at(-1).headers).toMatchObject(headers);
  }
});

test('a secret in an address or a command line goes to the private local file', async () => {
  const { url, requests } = await servePlain();
  const mcpServers = {
    keyed: { url: `${url}?key=planted` },
    flagged: { command: 'server', args: ['--api-key', 'planted'] },
    db: { command: 'server', args: ['postgres://me:planted@db/app'] },
  };
  const box = sandbox({ 'from.json': { mcpServers } });
  expect((await box.run(['mcp', 'import', 'from.json'])).stdout).toContain('do not commit');
  expect(box.read('.cli.json')).not.toContain('planted');
  expect(configOf(box, '.cli.local.json').mcpServers.flagged.args).toEqual(['--api-key', 'planted']);
  expect(fs.statSync(path.join(box.dir, '.cli.local.json')).mode & 0o777).toBe(0o600);
  await box.run(['keyed', 'hello']);
  expect(requests.at(-1).target).toBe('/mcp?key=planted');
});

test('what is there already is kept, comments included, unless --force says otherwise', async () => {
  const own = `// Ours.\n${JSON.stringify(project({ one: { type: 'stdio', command: 'ours' } }), null, 2)}`;
  const box = sandbox({ '.cli.json': own, '.cursor/mcp.json': { mcpServers: { one: local(), two: local() } } });
  expect((await box.run(['mcp', 'import', '--dry-run'])).stdout).toContain('Would import 1 server');
  expect(box.read('.cli.json')).toBe(own);
  await box.run(['mcp', 'import', 'cursor']);
  expect(box.read('.cli.json')).toMatch(/Ours[\s\S]*"ours"[\s\S]*"two"/);
  await box.run(['mcp', 'import', 'cursor', '--only', 'one', '--force']);
  expect(box.read('.cli.json')).not.toContain('"ours"');
});

test('a broken file or entry hides no other, and a named one is an error', async () => {
  const box = sandbox({
    '.mcp.json': '{"mcpServers": {',
    '.cursor/mcp.json': { mcpServers: { empty: {}, unset: local({ args: ['${NOT_SET}'] }), good: local() } },
  });
  const result = await box.run(['mcp', 'import']);
  expect(result).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('NOT_SET'),
    stderr: expect.stringContaining('.mcp.json'),
  });
  expect(Object.keys(configOf(box).mcpServers)).toEqual(['good']);
  for (const word of ['claude', 'cursr']) expect((await box.run(['mcp', 'import', word])).status).toBe(2);
});

test('a short password, a whole command line and a UUID in an address stay out of the project', async () => {
  const mcpServers = {
    db: { command: 'server', args: ['--port', 8080, '--tls', true], env: { DB_PASSWORD: '73519', POOL: '20' } },
    line: { command: 'server --token "planted one"' },
    spaced: { command: '/opt/My Tools/server' },
    hook: { url: 'https://hooks.invalid/s/123e4567-e89b-12d3-a456-426614174000/mcp' },
  };
  const box = sandbox({ 'from.json': { mcpServers } });
  await box.run(['mcp', 'import', 'from.json']);
  expect(box.read('.cli.json')).not.toMatch(/73519|planted|123e4567/);
  expect(configOf(box).mcpServers).toMatchObject({
    db: { args: ['--port', '8080', '--tls', 'true'], env: { POOL: '20' } },
    line: { command: 'server' },
    spaced: { command: '/opt/My Tools/server' },
  });
  expect(configOf(box, '.cli.local.json').mcpServers.line.args).toEqual(['--token', 'planted one']);
});

test('a variable that the entry sets is left for the server, and names in any script stay apart', async () => {
  const remote = { command: 'bridge', args: ['--tenant', '${TENANT}'], env: { TENANT: 'planted' } };
  const box = sandbox({ 'from.json': { mcpServers: { remote, 天气: local(), 地图: local(), café: local() } } });
  expect((await box.run(['mcp', 'import', 'from.json'])).stdout).toContain('Imported 4 servers');
  expect(configOf(box).mcpServers).toMatchObject({ remote: { args: remote.args }, cafe: {} });
});

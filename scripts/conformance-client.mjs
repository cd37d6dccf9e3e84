// The client that the conformance suite drives: it plays each scenario through the built command.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { root } from './project.mjs';

const url = process.argv.at(-1);
const scenario = process.env.MCP_CONFORMANCE_SCENARIO;
const context = JSON.parse(process.env.MCP_CONFORMANCE_CONTEXT ?? '{}');
const dir = mkdtempSync(join(tmpdir(), 'postern-conformance-'));
const env = {
  PATH: process.env.PATH,
  HOME: dir,
  TERM: 'xterm',
  POSTERN_DAEMON: 'off',
  BROWSER: `'${process.execPath}' '${join(root, 'test/fixtures/mcp-browser.mjs')}'`,
};
const start = [process.execPath, join(root, 'bin/postern.js'), 'mcp', '--service', 'suite'];
const literal = (value) => value && { type: 'literal', value };

async function oauthBlock() {
  const client = { clientId: literal(context.client_id), clientSecret: literal(context.client_secret) };
  if (scenario.startsWith('auth/client-credentials') || context.valid_jwt) {
    // postern sends a machine's secret only to a provider that the user has named, so the user looks it up.
    const described = await (await fetch(new URL('/.well-known/oauth-protected-resource/mcp', url))).json();
    const [issuer] = described.authorization_servers;
    const proofs = { privateKey: literal(context.private_key_pem), assertion: literal(context.valid_jwt) };
    return { mode: 'clientCredentials', issuer, ...client, ...proofs };
  }
  if (context.client_id) return { mode: 'authorizationCode', ...client };
  const clientMetadataURL = 'https://conformance-test.local/client-metadata.json';
  return scenario === 'auth/basic-cimd' ? { mode: 'authorizationCode', clientMetadataURL } : undefined;
}

async function postern(...words) {
  const child = spawn(start[0], [...start.slice(1), ...words, '--json'], {
    cwd: dir,
    env,
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const [chunks, [status]] = await Promise.all([child.stdout.toArray(), once(child, 'close')]);
  const output = Buffer.concat(chunks).toString();
  if (status !== 0) console.error(output);
  if (status !== 0) process.exitCode = 1;
  return status === 0 ? JSON.parse(output) : [];
}

/** Questions are asked only on a terminal, where Enter takes each default. */
async function callOnTerminal(name) {
  const line = [...start, 'call', name].map((word) => `'${word}'`).join(' ');
  const child = spawn('script', ['-qefc', `stty cols 100 rows 40; exec ${line}`, '/dev/null'], { cwd: dir, env });
  child.stdin.on('error', () => {});
  await once(child.stdout, 'data');
  const typing = setInterval(() => child.stdin.write('\r'), 150);
  await once(child.stdout.resume(), 'close');
  clearInterval(typing);
}

const call = (name, args = {}) => postern('call', name, '--no-validate', '--args', JSON.stringify(args));

const SAMPLES = { string: 'sample', number: 2, integer: 2, boolean: true };
const sampleArguments = ({ inputSchema: { properties = {} } = {} }) =>
  Object.fromEntries(
    Object.entries(properties).flatMap(([name, { type }]) => (type in SAMPLES ? [[name, SAMPLES[type]]] : [])),
  );

async function play() {
  const tools = await postern('list');
  if (context.toolCalls) {
    for (const { name, arguments: args } of context.toolCalls) await call(name, args);
  } else if (scenario.startsWith('elicitation')) await callOnTerminal(tools[0].name);
  else if (scenario === 'json-schema-2020-12-preservation') await call(tools[1].name, { schema: tools[0].inputSchema });
  else if (scenario !== 'json-schema-ref-no-deref')
    for (const tool of tools) await call(tool.name, sampleArguments(tool));
  if (scenario !== 'http-standard-headers') return;
  for (const { uri } of await postern('resources')) await postern('read', uri);
  for (const { name } of await postern('prompts')) await postern('prompt', name);
}

const suite = { type: 'streamable-http', url, oauth: await oauthBlock() };
writeFileSync(
  join(dir, '.cli.json'),
  JSON.stringify({ cli: '1.0.0', mode: { default: 'discover' }, mcpServers: { suite } }),
);
await play().finally(() => rmSync(dir, { recursive: true, force: true }));

// Real programs, started by `guard run -- COMMAND` and told of the guard by nothing but their environment.
import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { bin, needProgram, root, specWith } from '../support/cli.mjs';
import { api, authority, world } from './support.mjs';

const REAL = 'sk-real-0123456789';
const RUN = ['--policy', 'policy.json', '--port', '0'];

test('the agent gets the proxy and none of the secrets, and its status is passed on', async () => {
  const secrets = {
    OAG_SECRET_KEY: REAL,
    SAME_KEY: REAL,
    OAG_ADMIN_TOKEN: 'admin-token',
    OAG_AGENT_SIGNING_SECRET: 'signing-key',
  };
  const box = world({ 'policy.json': { version: 1, ...api() } }, { ...secrets, NO_PROXY: '*', KEPT: 'yes' });
  const script =
    'console.log(JSON.stringify([process.env, fs.readFileSync(process.env.SSL_CERT_FILE, "utf8")])); process.exitCode = 7';
  const { status, json } = await box.launchGuard([
    ...RUN,
    '--tls-inspect',
    '--tls-ca-cert-path',
    'own.pem',
    '--',
    process.execPath,
    '-e',
    script,
  ]).done;
  const [env, roots] = json;
  const proxy = expect.stringMatching(/^http:\/\/127\.0\.0\.1:\d+$/);
  expect(status).toBe(7);
  expect(env).toMatchObject({
    HTTP_PROXY: proxy,
    HTTPS_PROXY: proxy,
    http_proxy: proxy,
    https_proxy: proxy,
    NO_PROXY: '',
    no_proxy: '',
    NODE_USE_ENV_PROXY: '1',
    KEPT: 'yes',
  });
  expect(Object.keys(secrets).filter((name) => name in env)).toEqual([]);
  expect([env.REQUESTS_CA_BUNDLE, env.CURL_CA_BUNDLE, env.GIT_SSL_CAINFO]).toEqual(Array(3).fill(env.SSL_CERT_FILE));
  expect([roots.includes(box.read('own.pem')), roots.split('BEGIN CERTIFICATE').length > 20]).toEqual([true, true]);
  expect(fs.existsSync(env.NODE_EXTRA_CA_CERTS)).toBe(false);
  expect((await box.run(['audit', 'list', '--json'])).json).toMatchObject([{ event_type: 'startup' }]);

  const waiting = box.launchGuard([
    ...RUN,
    '--',
    process.execPath,
    '-e',
    'console.log("up"); setInterval(() => {}, 1000)',
  ]);
  await waiting.until(/up/);
  waiting.child.kill('SIGTERM');
  expect((await waiting.done).status).toBe(143);
  expect(await box.launchGuard([...RUN, '--', 'no-such-program']).done).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('no such program'),
  });
  expect((await box.run(['guard', 'run', '--help'])).stdout).toContain('is not contained');
});

/** Serves the repositories under `folder` through git's own CGI program. */
function gitReply(folder, { method, target, headers, body }) {
  const [PATH_INFO, QUERY_STRING = ''] = target.split('?');
  const env = {
    PATH: process.env.PATH,
    GIT_PROJECT_ROOT: folder,
    GIT_HTTP_EXPORT_ALL: '1',
    REMOTE_USER: 'test',
    REQUEST_METHOD: method,
    PATH_INFO,
    QUERY_STRING,
    CONTENT_TYPE: headers['content-type'],
    HTTP_CONTENT_ENCODING: headers['content-encoding'],
  };
  const { stdout } = spawnSync('git', ['http-backend'], { env, input: body, maxBuffer: 2 ** 26 });
  const end = stdout.indexOf('\r\n\r\n');
  return {
    headers: { 'content-type': /Content-Type: (\S+)/.exec(stdout.subarray(0, end))[1] },
    base64: stdout.subarray(end + 4).toString('base64'),
  };
}

const CLIENTS = `set -e
curl -sSf -H "X-Key: $KEY" "$URL/curl"
python3 -c 'import os, urllib.request as r; r.urlopen(r.Request(os.environ["URL"] + "/python", headers={"X-Key": os.environ["KEY"]})).read()'
"$NODE" -e 'const { fetch, EnvHttpProxyAgent } = require(process.env.UNDICI);
  fetch(process.env.URL + "/node", { headers: { "x-key": process.env.KEY }, dispatcher: new EnvHttpProxyAgent() }).then((r) => process.exit(+!r.ok))'
"$NODE" "$POSTERN" exec spec.json GET /postern --server "$URL" --header "X-Key: $KEY"
git clone -q "$URL/repo.git" clone
cd clone
head -c 2000000 /dev/urandom > large
git add large
git -c user.name=test -c user.email=test@example.test commit -qm Large
git push -q origin HEAD:refs/heads/pushed`;

test.for(['plain', 'opaque', 'inspected'])('curl, git, Python and Node work through it: %s', async (way, context) => {
  for (const program of ['curl', 'git', 'python3']) needProgram(context, program);
  // A client that missed the proxy would look the name up itself, so it is one that never leaves the machine.
  const policy = { version: 1, ...api({ host: 'localhost', secrets: ['KEY'], tls_inspect: way === 'inspected' }) };
  const box = world(
    { 'policy.json': policy, 'spec.json': specWith({ '/postern': { get: {} } }) },
    { OAG_SECRET_KEY: REAL },
  );
  const identity = way === 'plain' ? undefined : authority(context, box).issue('server', 'DNS:localhost');
  execFileSync('git', ['init', '-q', '--bare', 'repo.git'], { cwd: box.dir });
  const server = await box.upstream(
    (request) => (request.target.startsWith('/repo.git') ? gitReply(box.dir, request) : { text: 'ok' }),
    identity,
  );
  const trust = ['SSL_CERT_FILE', 'CURL_CA_BUNDLE', 'GIT_SSL_CAINFO', 'NODE_EXTRA_CA_CERTS'].map((name) => [
    name,
    path.join(box.dir, 'ca.pem'),
  ]);
  const env = {
    URL: server.at('', 'localhost'),
    KEY: 'OAG_PLACEHOLDER_KEY',
    NODE: process.execPath,
    POSTERN: bin,
    UNDICI: path.join(root, 'node_modules/undici'),
    ...(way === 'opaque' && Object.fromEntries(trust)),
  };
  const flags = ['--log', 'audit.jsonl', ...(way === 'inspected' ? ['--tls-inspect', '--cacert', 'ca.pem'] : [])];

  const { status, stderr } = await box.launchGuard([...RUN, ...flags, '--', 'sh', '-c', CLIENTS], { env }).done;

  expect(status, stderr).toBe(0);
  // Each of the four clients, and git twice.
  expect(box.read('audit.jsonl').match(/allowed_by_rule/g).length).toBeGreaterThanOrEqual(6);
  const keys = Object.fromEntries(server.requests.slice(0, 4).map(({ target, headers }) => [target, headers['x-key']]));
  const key = way === 'opaque' ? env.KEY : REAL;
  // undici tunnels plain HTTP too, and only an inspected tunnel is read.
  expect(keys).toEqual({ '/curl': key, '/python': key, '/node': way === 'plain' ? env.KEY : key, '/postern': key });
  expect(server.requests.at(-1)).toMatchObject({
    target: '/repo.git/git-receive-pack',
    headers: { 'transfer-encoding': 'chunked' },
  });
  expect(`${execFileSync('git', ['cat-file', '-s', 'pushed:large'], { cwd: path.join(box.dir, 'repo.git') })}`).toBe(
    '2000000\n',
  );
});

const INSIDE = `set -e
# The rules must never reach the machine's own firewall.
[ "$(readlink /proc/self/ns/net)" != "$OUTSIDE" ]
[ -z "$(nft list ruleset)" ]
ip link set lo up
"$NODE" -e 'http.createServer((_, r) => r.end("hello")).listen(8000, "127.0.0.1", () => fs.writeFileSync("up", ""))' &
trap 'kill $!' EXIT
until [ -e up ]; do sleep 0.05; done
agent="setpriv --reuid 1500 --regid 1500 --clear-groups"
$agent curl -qs http://127.0.0.1:8000/; echo " before"
nft -f recipe.nft
"$NODE" -r "$RESOLVER" "$POSTERN" guard run --policy policy.json --port 8080 -- $agent sh -c '
  curl -qs http://api.test:8000/; echo " guarded"
  curl -qs --noproxy "*" http://127.0.0.1:8000/ || echo "refused"'`;

test("the manual's firewall rule leaves an agent no way but the guard", async (context) => {
  for (const program of ['unshare', 'nft', 'ip', 'setpriv', 'curl']) needProgram(context, program);
  if (spawnSync('unshare', ['--net', 'true']).status !== 0) {
    console.warn('Skipped the firewall recipe: only root can make a network namespace with a second user in it');
    context.skip();
  }
  const [, recipe] = /```nft\n(.*?)```/s.exec(fs.readFileSync(path.join(root, 'docs/guard.md'), 'utf8'));
  const box = world({ 'recipe.nft': recipe, 'policy.json': { version: 1, ...api() } });
  box.open(8000);
  const env = {
    OUTSIDE: fs.readlinkSync('/proc/self/ns/net'),
    NODE: process.execPath,
    POSTERN: bin,
    RESOLVER: path.join(root, 'test/guard/resolver.cjs'),
    TEST_NETWORK: path.join(box.home, 'network.json'),
  };
  const { stdout, stderr } = await box.launch('unshare', ['--net', 'sh', '-c', INSIDE], { env }).done;
  expect(stdout, stderr).toBe('hello before\nhello guarded\nrefused\n');
});

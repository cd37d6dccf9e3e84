import path from 'node:path';
import { expect, test } from 'vitest';
import { root, sandbox } from '../support/cli.mjs';

const POLICY = [
  'version: 1',
  'allow:',
  '  - {id: api, host: api.test, paths: ["/v1/*"], secrets: [KEY], tls_inspect: true}',
];
const files = { 'policy.yaml': POLICY };

test('each command has its text', async () => {
  const box = sandbox({
    ...files,
    'new.yaml': [...POLICY, '  - {id: web, host: web.test}', 'defaults: {action: allow}'],
    'cases.yaml': ['cases:', '  - {name: one, request: "GET https://web.test/", expectAction: allow}'],
  });
  const { stdout } = await box.shell(`
    postern guard explain --policy policy.yaml --request "CONNECT api.test:443"
    postern guard explain --policy policy.yaml --request "CONNECT api.test:443" --tls-inspect
    postern guard simulate --policy policy.yaml --method post --host api.test --path /v1/a
    postern guard test policy.yaml --cases cases.yaml
    postern guard diff policy.yaml new.yaml
    postern guard lint policy.yaml
    postern guard doctor --policy policy.yaml`);
  expect(stdout.trim().split('\n')).toEqual([
    'action=deny reason=no_match_default_deny rule=-',
    'action=allow reason=allowed_by_rule rule=api',
    'action=allow reason=allowed_by_rule rule=api',
    'request: POST https://api.test:443/v1/a',
    'eligible_secrets: KEY',
    'fail total=1 passed=0 failed=1',
    'fail one: expected(action=allow reason=*) actual(action=deny reason=no_match_default_deny)',
    'allow added: web',
    'defaults changed:',
    '  action: null -> ALLOW',
    'warning [UNUSED_SECRET_REF] allow rule "api" names the secret KEY, which has no scope',
    'ok',
  ]);
  const { commands, json_modes } = (await box.run(['guard', 'help', '--json'])).json;
  expect([commands.length, json_modes.includes('run'), json_modes.includes('diff')]).toEqual([12, false, true]);
});

test.each([
  ['frobnicate --policy policy.yaml', 'unknown_command'],
  ['hash --frobnicate', 'invalid_argument'],
  ['hash --policy', 'missing_argument'],
  ['hash absent.yaml', 'io_error'],
  ['hash broken.yaml', 'config_error'],
  ['hash newer.json', 'config_error'],
  ['doctor --policy policy.yaml --listen-host 127.0.0.1:9000', 'invalid_argument'],
  ['doctor --policy policy.yaml --port 0', 'invalid_argument'],
  ['doctor --policy policy.yaml --read-timeout-ms 0', 'invalid_argument'],
  ['doctor --policy policy.yaml --webhook-events everything', 'invalid_argument'],
  ['doctor --policy policy.yaml --require-signed-headers', 'missing_argument'],
  ['doctor --policy policy.yaml --secret-provider file --secret-dir absent', 'config_error'],
])('guard %s fails with %s', async (line, code) => {
  const box = sandbox({ ...files, 'broken.yaml': 'version: 1\nversion: 1', 'newer.json': { bundle_version: 2 } });
  const { status, json } = await box.run(['guard', '--json', ...line.split(' ')]);
  expect([status, json]).toMatchObject([2, { ok: false, error_code: code, code, hint: expect.any(String) }]);
});

test('doctor warns of all that could not take effect', async () => {
  const defaults = 'defaults: {max_tokens_per_session: 5, ml_classifier: {enabled: true, model_path: model.onnx}}';
  const box = sandbox({ ...files, 'more.yaml': [...POLICY, defaults] });
  const flags = [
    '--max-threads',
    '8',
    '--listen-host',
    '0.0.0.0',
    '--admin-token',
    'admin-token',
    '--velocity-spike-threshold',
    '2',
  ];
  const { status, stderr } = await box.run(['guard', 'doctor', '--policy', 'more.yaml', ...flags]);
  expect(status).toBe(0);
  for (const words of [
    'tunnels stay opaque',
    'without --tls-inspect',
    'cannot load model.onnx',
    'budgets',
    '--max-threads has no effect',
    'other machines',
    'without --admin-port',
    'threshold has no effect without --session',
  ]) {
    expect(stderr).toContain(words);
  }
  expect((await box.run(['guard', 'doctor', '--policy', 'policy.yaml', '--tls-inspect'])).stderr).toBe('');
});

test('a file that two others include is merged once, and four levels are too many', async () => {
  const chain = Object.fromEntries(
    [0, 1, 2, 3].map((level) => [`${level}.json`, { version: 1, includes: [`${level + 1}.json`] }]),
  );
  const box = sandbox({
    ...chain,
    '4.json': { deny: [{ id: 'no', host: 'no.test' }] },
    'both.json': { version: 1, includes: ['3.json', '4.json'] },
  });
  const hashOf = async (name) => (await box.run(['guard', 'hash', name, '--json'])).json;
  expect((await hashOf('both.json')).policy_hash).toBe((await hashOf('1.json')).policy_hash ?? 'a hash');
  expect((await hashOf('0.json')).error).toContain('more than 3 levels');
});

test('a YAML bundle keeps its hash, and the frozen sample still verifies', async () => {
  const box = sandbox({
    'policy.yaml': [...POLICY, 'defaults: {dns_entropy_threshold: 0.0005, url_inspection: {entropy_threshold: 1.0e7}}'],
  });
  const { policy_hash } = (
    await box.run(['guard', 'bundle', '--policy', 'policy.yaml', '--out', 'bundle.yml', '--json'])
  ).json;
  expect(box.read('bundle.yml')).toMatch(/5\.0E-4/);
  expect((await box.run(['guard', 'hash', 'bundle.yml'])).stdout).toBe(`${policy_hash}\n`);
  const [bundle, key] = ['guard-bundle-1.json', 'guard-bundle-1.pub'].map((name) =>
    path.join(root, 'test/fixtures/formats', name),
  );
  expect((await box.run(['guard', 'verify', '--bundle', bundle, '--public-key', key])).stdout).toMatch(
    /^ok policy_hash=\w{64}\n$/,
  );
});

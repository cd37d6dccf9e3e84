// Every kind of file that users write means the same however their editor saved it.
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { sandbox, serve } from '../support/cli.mjs';
import { notesProject, notesSpec } from './support.mjs';

const MARK = 'café';
const json = (value) => JSON.stringify(value, null, 2);

const SAVED_AS = {
  'a byte-order mark and CRLF': (text) => Buffer.from(`\ufeff${text}\n`.replaceAll('\n', '\r\n')),
  'UTF-16': (text) => Buffer.from(`\ufeff${text}\r\n`, 'utf16le'),
  'big-endian UTF-16 with stray blank lines': (text) => Buffer.from(`\ufeff\n${text}\n\n\n`, 'utf16le').swap16(),
};

const GUARD_POLICY = `version: 1\nallow:\n  - id: ${MARK}\n    host: api.test`;
const service = (more) => ({ services: { notes: { source: 'notes', ...more } } });

/** Each kind's file, its text, a command that shows the mark, and what the project needs to use the file. */
const KINDS = {
  spec: ['own.yaml', `openapi: 3.1.0\ninfo:\n  title: ${MARK}\npaths: {}`, 'exec own.yaml --help'],
  overlay: [
    'o.yaml',
    `overlay: 1.0.0\nactions:\n  - target: $.paths.*.get\n    update:\n      summary: ${MARK}`,
    'notes getNote --help',
    service({ overlays: ['o.yaml'] }),
  ],
  workflow: [
    'w.yaml',
    `arazzo: 1.0.1\nworkflows:\n  - workflowId: w\n    summary: ${MARK}\n    steps:\n      - {stepId: s, operationId: getNote, parameters: [{name: id, in: path, value: 1}]}`,
    'workflow list',
    service({ workflows: ['w.yaml'] }),
  ],
  '.cli.json': ['.cli.local.json', json({ policy: { deny: ['notes:get*', MARK] } }), 'config show'],
  profile: [
    'me.json',
    json({ spec: 'notes.json', base_url: `http://127.0.0.1:9/${MARK}`, path_rules: {} }),
    'api -p ./me.json getNote 1 -n',
  ],
  'guard policy': ['p.yaml', GUARD_POLICY, 'guard simulate --policy p.yaml --method GET --host api.test'],
  'guard cases': [
    'c.yaml',
    `cases:\n  - name: ${MARK}\n    request: GET https://api.test/\n    expectAction: allow`,
    'guard test --policy plain.yaml --cases c.yaml --verbose --json',
  ],
  strings: [
    's.json',
    json({ operations: { 'GET /notes/{id}': { summary: MARK } } }),
    'build generate notes.json --name n --no-build --import-strings s.json --export-strings shown',
  ],
  TOML: [
    'own/config.toml',
    `sources = [".local", "core", "x"]\n[source.x]\nremote = "/srv/${MARK}"`,
    'source list --json',
  ],
  secret: ['token', MARK, 'notes getNote 1', { secrets: { 'notes.token': { type: 'file', value: 'token' } } }],
  '@file': ['args.json', json({ id: MARK }), 'notes getNote --args @args.json -n'],
};

test.for(Object.entries(KINDS))('%s', async ([, [name, text, line, settings]]) => {
  const { url, requests } = await serve();
  const box = sandbox(
    { ...notesProject(url, settings), 'notes.json': notesSpec(url), 'plain.yaml': GUARD_POLICY },
    { NOTES_TOKEN: 'token', APIX_HOME: 'own' },
  );
  async function outcome(bytes) {
    box.write({ [name]: bytes, shown: '' });
    const { status, stdout, stderr } = await box.run([...line.split(' '), '--force']);
    const sent = Buffer.from(requests.pop()?.headers.authorization ?? '', 'latin1').toString();
    return {
      status,
      stderr,
      shown: (stdout + sent + fs.readFileSync(path.join(box.dir, 'shown'))).replaceAll(encodeURI(MARK), MARK),
    };
  }
  const plain = await outcome(Buffer.from(text));
  expect(plain).toMatchObject({ status: 0, shown: expect.stringContaining(MARK) });
  for (const [way, save] of Object.entries(SAVED_AS)) expect(await outcome(save(text)), way).toEqual(plain);
  const legacy = await outcome(Buffer.from(text, 'latin1'));
  expect(legacy.stderr + legacy.shown).toMatch(/is not UTF-8: line \d/);
});

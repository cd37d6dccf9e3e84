import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { githubSpec } from '../support/cli.mjs';
import { needData } from '../support/data.mjs';
import { operation, parameter, vaultBox } from './support.mjs';

const named = (operationId, summary, rest) => operation(summary, { operationId, ...rest });
const CLOUD = {
  '/machines': {
    get: named('listMachines', 'List virtual machines'),
    post: named('createMachine', 'Create a virtual machine'),
  },
  '/machines/{id}': {
    get: named('getMachine', 'Get a virtual machine'),
    delete: named('deleteMachine', 'Delete a virtual machine'),
  },
  '/machines/{id}/tags/{tag}': { delete: named('untag', 'Remove a tag from a virtual machine') },
  '/machines/{id}/restart': { post: named('restartMachine', 'Restart a virtual machine') },
  '/repositories': { get: named('listRepositories', 'List repositories') },
  '/old-repositories': { get: named('listOldRepositories', 'List repositories', { deprecated: true }) },
  '/web-hooks': { post: { operationId: 'registerWebHook' } },
  '/certificates': {
    get: named('listCertificates', 'Zertifikate prüfen 证书列表', {
      parameters: [parameter('state', 'query', { enum: ['expired'] })],
    }),
  },
  '/me': { get: named('me', 'Get the current user') },
  '/search': { get: named('search', 'Search the catalog') },
  '/internal': { get: named('internal', 'Secret machinery', { 'x-cli-hidden': true }) },
};

test('the words that a person would use find the operation', async () => {
  const box = vaultBox();
  await box.import('cloud', CLOUD);
  await box.import('farm', { '/machines': { get: named('tractors', 'List tractors') } });
  await box.import('farmhand', { '/machines': { get: named('barrows', 'List wheelbarrows') } });
  const rows = [
    ['remove a machine', 'cloud:deleteMachine'],
    ['spin up a VM', 'cloud:createMachine'],
    ['how do I reboot a server?', 'cloud:restartMachine'],
    ['show the machines', 'cloud:listMachines'],
    ['show a machine', 'cloud:getMachine'],
    ['repos', 'cloud:listRepositories'],
    ['list repositroies', 'cloud:listRepositories'],
    ['new webhook', 'cloud:registerWebHook'],
    ['expired', 'cloud:listCertificates'],
    ['prufen', 'cloud:listCertificates'],
    ['证书', 'cloud:listCertificates'],
    ['who am I', 'cloud:me'],
    ['farm machines', 'farm:tractors'],
    ['FarmHand machines', 'farmhand:barrows'],
    ['stop tagging a machine', 'cloud:untag'],
    ['x'.repeat(70_000), undefined],
    ['list-old-repositories', 'cloud:listOldRepositories'],
    ['cloud:untag', 'cloud:untag'],
    ['delete /machines/{machine_id}', 'cloud:deleteMachine'],
  ];
  const firsts = [];
  for (const [query] of rows) firsts.push([query, (await box.json('search', query, '--limit', '1'))[0]?.id]);
  expect(firsts).toEqual(rows);
  expect(await box.json('search', 'secret', '--limit', '1')).toEqual([]);
  expect(await box.json('search', 'restart', '--limit', '1')).toEqual([
    {
      id: 'cloud:restartMachine',
      route: 'cloud/1/machines/{id}/restart/POST',
      method: 'POST',
      path: '/machines/{id}/restart',
      summary: 'Restart a virtual machine',
    },
  ]);
  const task = await box.json('search', 'restart the machine of Ada Lovelace and list her certificates');
  expect(task.map(({ id }) => id)).toEqual(
    expect.arrayContaining(['cloud:restartMachine', 'cloud:listCertificates', 'cloud:search']),
  );
});

test('APIs of an index rank by name, then description, then tags', async () => {
  const api = (name, description = '', tags = []) => [name, { name, description, versions: ['v9', 'v10'], tags }];
  const apis = [
    api('a', '', ['mail']),
    api('b', 'Sends mail'),
    api('hotmail'),
    api('mailer'),
    api('big-mail'),
    api('mail'),
    api('other'),
  ];
  const box = vaultBox({ 'apix/vaults/core/registry.json': { apis: Object.fromEntries(apis) } });
  expect((await box.json('search', 'mail')).map(({ route }) => route)).toEqual(
    ['mail', 'big-mail', 'mailer', 'hotmail', 'b', 'a'].map((name) => `${name}/v10`),
  );
});

test('a damaged or missing index is rebuilt', async () => {
  const box = vaultBox();
  await box.import('cloud', CLOUD);
  const wanted = await box.ok('search', 'restart a machine');
  const cache = path.join(box.home, '.cache/postern/vault');
  const index = path.join(cache, fs.readdirSync(cache)[0]);
  fs.writeFileSync(index, fs.readFileSync(index, 'latin1').replaceAll('restartMachine', 'restartMachinX'), 'latin1');
  expect(await box.ok('search', 'restart a machine')).toBe(wanted);
  fs.rmSync(cache, { recursive: true });
  expect(await box.ok('search', 'restart a machine')).toBe(wanted);
});

test("on GitHub's API, four queries in five have their answer in the top five", {
  timeout: 300_000,
}, async (context) => {
  const queries = JSON.parse(fs.readFileSync(path.join(needData(context, 'search'), 'github-queries.json'), 'utf8'));
  const box = vaultBox();
  await box.ok('import', githubSpec, '--name', 'github');
  let found = 0;
  for (const { query, answers } of queries) {
    const hits = await box.json('search', query, '--limit', '5');
    if (hits.some((hit) => answers.includes(`${hit.method} ${hit.path}`))) found++;
  }
  expect(found / queries.length).toBeGreaterThanOrEqual(0.8);
});

test("a word of an API's name still counts in full where it also names some of its things", async () => {
  const box = vaultBox();
  await box.import('books', {
    '/reviews': { get: named('all', 'Reviews') },
    '/books/{id}/reviews': { get: named('ofBook', 'Reviews') },
    '/authors': { get: named('authors', 'Authors') },
  });
  expect((await box.json('search', 'reviews of a book'))[0].id).toBe('books:ofBook');
});

import { generateText, stepCountIs } from 'ai';
import { expect, test } from 'vitest';
import { serve } from '../support/cli.mjs';
import { aiTools, library, librarySandbox } from '../support/library.mjs';
import { modelCalling } from '../support/model.mjs';
import { BEARER, shopProject, shopSpec } from '../support/shop.mjs';

const TOKEN = 'token-5d41402abc';

async function converse(tools, calls) {
  const { model, answers } = modelCalling(calls);
  await generateText({ model, tools, prompt: 'Go', stopWhen: stepCountIs(20) });
  expect(JSON.stringify(model.doGenerateCalls)).not.toContain(TOKEN);
  return answers();
}

test("a model lists, reads about and calls an API through specli's tool", async () => {
  const { url, requests } = await serve([{ json: [{ id: 7 }] }]);
  const box = librarySandbox({ 's.json': shopSpec(url, BEARER) });
  const api = await aiTools().specli({ spec: box.at('s.json'), bearerToken: TOKEN });
  const inputs = [
    { command: 'list' },
    { command: 'help', resource: 'orders' },
    { command: 'help', resource: 'orders', action: 'get' },
    { command: 'exec', resource: 'lamps', action: 'list', flags: { pageSize: 2 } },
    { command: 'exec', resource: 'lamps' },
    { command: 'erase' },
  ];
  expect(
    await converse(
      { api },
      inputs.map((input) => ['api', input]),
    ),
  ).toMatchObject([
    { value: { resources: [{ name: 'lamps' }, { name: 'orders' }] } },
    { value: { resource: 'orders', actions: ['get'] } },
    { value: { method: 'GET', args: [{ name: 'state' }] } },
    { value: { ok: true, status: 200, body: [{ id: 7 }] } },
    { value: { error: 'Missing resource or action' } },
    { type: 'error-text', value: expect.stringContaining('input.command') },
  ]);
  expect(requests).toMatchObject([{ target: '/lamps?page_size=2', headers: { authorization: `Bearer ${TOKEN}` } }]);
});

test('a model searches, describes and calls through the governed tools', async () => {
  const { url, requests } = await serve([{ json: [{ id: 7, name: 'Desk' }] }]);
  librarySandbox();
  const tools = aiTools().governedTools(await library.open({ spec: shopSpec(url, BEARER), bearerToken: TOKEN }));
  const answers = await converse(tools, [
    ['search', { query: 'lamps in stock' }],
    ['describe', { id: 'lamp-shop:listLamps' }],
    ['call', { id: 'lamp-shop:listLamps', args: { page_size: 2 }, jq: '.[0].id' }],
    ['call', { id: 'lamp-shop:listLamps', args: { page_size: 99 } }],
  ]);
  expect(answers).toEqual([
    { type: 'text', value: expect.stringMatching(/^lamp-shop:listLamps/) },
    { type: 'text', value: expect.stringContaining('page_size') },
    { type: 'text', value: '7' },
    { type: 'error-text', value: expect.stringContaining('at most 50') },
  ]);
  expect(requests).toMatchObject([{ headers: { authorization: `Bearer ${TOKEN}` } }]);
});

test.each([{}, { spec: 'shop.json' }])(
  'with %j, a model is denied, and waits for an operator who grants one call',
  async (options) => {
    const { url, requests } = await serve();
    const box = librarySandbox(
      shopProject(url, { policy: { deny: ['store:deleteLamp'], approvalRequired: ['store:createLamp'] } }),
    );
    const tools = aiTools().governedTools(await library.open({ cwd: box.dir, ...options }));
    const service = options.spec ? 'lamp-shop' : 'store';
    const create = ['call', { id: `${service}:createLamp`, args: { body: { name: 'Desk' } } }];
    const refusals = await converse(tools, [['call', { id: `${service}:deleteLamp`, args: { lampId: '7' } }], create]);
    const [{ id }] = (await box.run(['approval', 'list', '--json'])).json;
    expect(refusals).toMatchObject([
      { type: 'error-text' },
      { type: 'error-text', value: expect.stringContaining(id) },
    ]);
    expect(requests).toEqual([]);
    expect((await box.run(['approval', 'grant', id])).status).toBe(0);
    expect(await converse(tools, [create, create])).toMatchObject([{ type: 'text' }, { type: 'error-text' }]);
    expect(requests).toHaveLength(1);
  },
);

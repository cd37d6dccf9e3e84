import { describe, expect, test } from 'vitest';
import { sandbox, serve, specWith } from '../support/cli.mjs';

const namesOf = async (box, operations) => {
  const paths = {};
  for (const [route, operationId, tag] of operations) {
    const [method, path] = route.split(' ');
    paths[path] = { ...paths[path], [method.toLowerCase()]: { operationId, tags: tag && [tag] } };
  }
  box.write({ 'api.json': specWith(paths, 'http://127.0.0.1:9') });
  const { commands } = (await box.run(['exec', 'api.json', '__schema', '--commands', '--json'])).json.data;
  return Object.fromEntries(
    commands.map(({ method, path, resource, action }) => [`${method} ${path}`, `${resource} ${action}`]),
  );
};

describe('names', () => {
  const NAMED = [
    ['GET /pets', 'getPets', 'pets', 'pets list'],
    ['GET /pets/{id}', 'getPetById', 'pets', 'pets get'],
    ['GET /pets/search', 'findPetsByStatus', 'pets', 'pets find-by-status'],
    ['POST /v1/charges', 'PostCharges', undefined, 'charges create'],
    ['POST /v1/charges/{charge}', 'PostChargesCharge', undefined, 'charges update'],
    ['POST /v1/charges/{charge}/capture', undefined, undefined, 'charges capture'],
    ['GET /v1/charges/search', 'GetChargesSearch', undefined, 'charges search'],
    ['GET /api/v2/orders/{id}/lines', undefined, undefined, 'orders list-lines'],
    ['DELETE /api/v2/orders/{id}/lines/{line}', undefined, undefined, 'orders delete-line'],
    ['GET /drive/files', 'drive.files.list', 'files', 'files list'],
    ['POST /vms/{id}/restart', 'VirtualMachines_Restart', 'VirtualMachines', 'virtual-machines restart'],
    ['GET /items/', 'read_items_items__get', undefined, 'items list'],
    ['GET /cats/{id}', 'CatsController_findOne', 'cats', 'cats find-one'],
    ['POST /users', 'createUserUsingPOST_1', 'user-controller', 'user create'],
    ['POST /#Action=SendMessage', 'POST_SendMessage', undefined, 'message send'],
  ];

  test('read as a person would choose them', async () => {
    expect(await namesOf(sandbox(), NAMED)).toEqual(
      Object.fromEntries(NAMED.map(([route, , , name]) => [route, name])),
    );
  });

  test('stay when operations that want them are added, in any order', async () => {
    const box = sandbox();
    const rivals = [
      ['GET /v2/pets/{id}', 'getPet', 'pets'],
      ['GET /shops/{shop}/pets', 'getPets', 'pets'],
      ['PUT /v1/charges/{charge}'],
      ['POST /v2/x/charges', undefined, 'charges'],
    ];
    const before = await namesOf(box, NAMED);
    const after = await namesOf(box, [...rivals, ...NAMED]);
    expect(after).toMatchObject(before);
    expect(new Set(Object.values(after)).size).toBe(NAMED.length + rivals.length);
    expect(await namesOf(box, [...rivals, ...NAMED].reverse())).toEqual(after);
  });

  test("include specli's, unlisted", async () => {
    const box = sandbox();
    await namesOf(box, [
      ['GET /lamp/{id}', 'getLamp', 'lamp'],
      ['GET /lamp/{id}/bulbs', 'getLampBulbs', 'lamp'],
    ]);
    for (const [action, target] of [
      ['get-1', '/lamp/7'],
      ['get-bulbs', '/lamp/7/bulbs'],
    ]) {
      expect((await box.run(['exec', 'api.json', 'lamps', action, '7', '-n'])).stdout).toContain(`:9${target}\n`);
    }
    expect((await box.run(['exec', 'api.json', '--help'])).stdout).not.toContain('lamps');
  });
});

describe('help', () => {
  const order = {
    type: 'object',
    required: ['id', 'lines', 'address', 'rush'],
    properties: {
      id: { type: 'string', readOnly: true },
      rush: { type: 'boolean' },
      lines: {
        type: 'array',
        minItems: 1,
        items: { required: ['sku'], properties: { sku: { type: 'string', pattern: '^[A-Z]{2}-\\d{3}$' } } },
      },
      address: {
        type: 'object',
        required: ['postCode'],
        properties: { postCode: { type: 'string', example: "it's 1" } },
      },
    },
  };
  const parameters = [
    {
      name: 'size',
      in: 'query',
      description: 'How many. More words.',
      schema: { type: 'integer', minimum: 1, maximum: 50, default: 20 },
    },
    { name: 'json', in: 'query', required: true, schema: { enum: ['a', 'b'] } },
  ];
  const post = {
    operationId: 'createOrder',
    tags: ['orders'],
    summary: 'Place an order',
    parameters,
    requestBody: { required: true, content: { 'application/json': { schema: order } } },
  };
  const shop = (url) => sandbox({ 'my api.json': specWith({ '/shops/{shopId}/orders': { post } }, url) });

  test('leads from the API to an example that can be pasted', async () => {
    const { url, requests } = await serve();
    const box = shop(url);
    let line = "postern exec 'my api.json' --help";
    for (let level = 0; level < 2; level++) line = /^Next: (.*)/m.exec((await box.shell(line)).stdout)[1];
    const { stdout } = await box.shell(line);
    expect(stdout).toMatch(/--size integer +How many\. \[1 to 50; default 20\]/);
    expect(stdout).toMatch(/Required:\n +<shop-id>.*\n +--query\.json string +\[a\|b\]/);
    expect(stdout).toContain('--address.post-code');
    expect(stdout).not.toContain('--id');
    expect(await box.shell(/^Example:\n(.*)/m.exec(stdout)[1])).toMatchObject({ status: 0 });
    expect(JSON.parse(requests[0].body)).toEqual({
      rush: true,
      lines: [{ sku: expect.stringMatching(/^[A-Z]{2}-\d{3}$/) }],
      address: { postCode: "it's 1" },
    });
  });

  test.for([
    [['exce'], 'Did you mean exec'],
    [['exec', 'my api.json', 'ordres', 'create'], 'Did you mean orders create'],
    [['exec', 'my api.json', 'orders', 'craete'], 'Did you mean orders create'],
    [['exec', 'my api.json', 'POST', '/shops/{id}/orders'], 'See: postern exec'],
    [['exec', 'my api.json', 'orders', 'create', '--sise', '1'], 'Did you mean --size'],
    [['exec', 'my api.json', '--format', 'yml'], 'Did you mean yaml'],
    [['--verison'], 'Did you mean --version'],
    [['exec', '--nope', 'my api.json'], 'Unknown flag --nope'],
  ])('%j is met with a suggestion', async ([argv, hint]) => {
    expect(await shop().run(argv)).toMatchObject({ status: 2, stdout: '', stderr: expect.stringContaining(hint) });
  });

  test("__schema has specli's shape", async () => {
    expect((await shop('http://127.0.0.1:9').run(['exec', 'my api.json', '__schema', '--json', '--min'])).json).toEqual(
      {
        ok: true,
        data: {
          title: 'Sample',
          version: '3.1.1',
          specId: 'sample',
          specSource: 'file',
          cliName: 'postern',
          authSchemes: [],
          servers: [{ url: 'http://127.0.0.1:9', variables: [], variableNames: [] }],
          resources: [{ name: 'orders', actionCount: 1 }],
        },
      },
    );
  });
});

test('the sample API keeps its state between commands', async () => {
  const box = sandbox();
  expect((await box.run(['--demo'])).stdout).toContain('Mend the drawbridge');
  const { id } = (await box.run(['--demo', 'exec', 'demo', 'tasks', 'create', '--title', 'New', '--approval'])).json;
  expect((await box.run(['exec', 'tasks', 'get', `${id}`, '--demo'])).json).toMatchObject({ id: 6, title: 'New' });
  expect((await box.run(['--demo', 'tasks', 'list', '--paginate', '--jq', 'length'])).stdout).toBe('6\n');
});

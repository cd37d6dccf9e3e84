import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { root, sandbox, serve } from '../support/cli.mjs';
import { needData } from '../support/data.mjs';
import { add, arazzo, configWith, get, libraryWith, list, when } from './support.mjs';

const last = (step, more) => ({ steps: [add('first', { payload: {} }), step], ...more });

const FAULTS = [
  ['no operation "getBok"', last({ stepId: 'x', operationId: 'getBok' })],
  ['exactly one of', last({ stepId: 'x' })],
  ['same ID', last(list('first'))],
  ['unknown field "succesCriteria"', last(list('x', { succesCriteria: [] }))],
  ['xpath', last(list('x', { successCriteria: [{ context: '$response.body', condition: '/a', type: 'xpath' }] }))],
  ['AsyncAPI', last({ stepId: 'x', channelPath: '#/channels/a', action: 'send' })],
  ['"bus" is AsyncAPI', last({ stepId: 'x', operationId: '$sourceDescriptions.bus.publish' })],
  ['"far" is no service', last({ stepId: 'x', operationId: '$sourceDescriptions.far.listBooks' })],
  ['outside', last({ stepId: 'x', workflowId: '$sourceDescriptions.above.any' })],
  ['has an unexpected =', last(list('x', { successCriteria: when('$statusCode = 200') }))],
  [
    'Invalid regular expression',
    last(list('x', { successCriteria: [{ context: '$url', condition: '(', type: 'regex' }] })),
  ],
  [
    'not valid JSONPath',
    last(list('x', { successCriteria: [{ context: '$response.body', condition: '$[', type: 'jsonpath' }] })),
  ],
  ['"$input.id" is not a runtime expression', last(get('x', '$input.id'))],
  ['no step "frist"', last(get('x', '$steps.frist.outputs.id'))],
  ['output that is not defined', last(get('x', '$steps.first.outputs.id'))],
  [
    'needed before that step has run',
    { steps: [list('a'), get('b', '$steps.c.outputs.n'), list('c', { outputs: { n: '$url' } })] },
  ],
  ['no step "gone"', last(list('x', { onSuccess: [{ name: 'n', type: 'goto', stepId: 'gone' }] }))],
  ['no workflow "gone"', last({ stepId: 'x', workflowId: 'gone' })],
  ['in a circle', last(list('x'), { dependsOn: ['$workflows.w18'] })],
  ['depend on each other', { steps: [list('a', { dependsOn: ['b'] }), list('b', { dependsOn: ['a'] })] }],
  ['not among the parameters', last(list('x', { parameters: [{ reference: '$components.parameters.page' }] }))],
  ['no query parameter "pgae"', last(list('x', { parameters: [{ name: 'pgae', in: 'query', value: 1 }] }))],
  ['path.id is required', last({ stepId: 'x', operationId: 'getBook' })],
  ['path.id is required', last(get('x', '$inputs.id'))],
  ['body.copies must be an integer', last(add('x', { payload: { copies: 'many' } }))],
  ['the payload is not valid JSON', last(add('x', { payload: '{"title": }' }))],
  ['put it in braces', last(get('x', '$inputs.first $inputs.last'))],
  ['points at nothing', last(list('x'), { inputs: { $ref: '#/components/inputs/none' } })],
];

test('what cannot be run is refused by name before the first request', async () => {
  const sourceDescriptions = [
    { name: 'main', url: './api.json' },
    { name: 'far', url: './far.json', type: 'openapi' },
    { name: 'bus', url: './bus.json', type: 'asyncapi' },
    { name: 'above', url: '../above.json', type: 'arazzo' },
  ];
  const faulty = FAULTS.map(([, workflow], at) => ({ ...workflow, workflowId: `w${at}` }));
  const box = await libraryWith([last({ stepId: 'x', operationId: 'listLoans' }), ...faulty], {
    document: { sourceDescriptions },
  });
  for (const [at, [message]] of FAULTS.entries()) {
    expect
      .soft(await box.run(['workflow', 'run', `w${at}`]))
      .toMatchObject({ status: 2, stderr: expect.stringContaining(message) });
  }
  expect(await box.flow()).toMatchObject({ status: 3, stdout: expect.stringContaining('step \\"x\\"') });
  expect(box.sent()).toEqual([]);
  const listed = await box.run(['workflow', 'list']);
  expect([listed.status, listed.json[0].fault, listed.json[1].fault]).toEqual([
    0,
    undefined,
    expect.stringContaining('getBok'),
  ]);
});

describe("the Arazzo Specification's examples", () => {
  async function example(context, workflows, spec) {
    const folder = needData(context, 'arazzo');
    const tokens = { code: 'c1', access_token: 'a1', refresh_token: 'r1', expires_in: 60 };
    const api = await serve(({ target }) => ({ json: target.includes('/pet/') ? [{ id: 7 }] : { id: 31, ...tokens } }));
    const files = Object.fromEntries([workflows, spec].map((name) => [name, fs.readFileSync(path.join(folder, name))]));
    const sources = { main: { type: 'openapi', uri: spec } };
    const box = sandbox({ ...files, '.cli.json': configWith({ workflows: [workflows] }, { sources }) });
    const run = (id, inputs = {}, ...flags) =>
      box.run([
        'workflow',
        'run',
        id,
        '--args',
        JSON.stringify(inputs),
        '--server',
        api.url,
        '--bearer-token',
        't',
        ...flags,
      ]);
    return { run, requests: api.requests };
  }

  test('pet-coupons', async (context) => {
    const { run, requests } = await example(context, 'pet-coupons.arazzo.yaml', 'pet-coupons.openapi.yaml');
    expect(await run('apply-coupon')).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('no query parameter "pet_tags"'),
    });
    expect((await run('buy-available-pet')).json.outputs).toEqual({ buy_pet_order_id: 31 });
    expect(requests.map(({ target }) => target)).toEqual([
      '/pet/findByStatus?status=available&page=1&pageSize=10',
      '/store/order',
    ]);
    expect(JSON.parse(requests[1].body)).toEqual({ petId: 7, status: 'placed', complete: false });
    expect((await run('place-order', { pet_id: 1 })).json.outputs).toEqual({ workflow_order_id: 31 });
  });

  test('oauth', async (context) => {
    const { run, requests } = await example(context, 'oauth.arazzo.yaml', 'oauth.openapi.yaml');
    const client = { client_id: 'i', client_secret: 's' };
    const mine = { my_client_id: 'i', my_client_secret: 's', my_redirect_uri: 'u' };
    expect((await run('client-credentials-flow', client)).json.outputs).toEqual({ access_token: 'a1' });
    expect((await run('authorization-code-flow', { ...client, redirect_uri: 'u' })).json.outputs.refresh_token).toBe(
      'r1',
    );
    expect(await run('refresh-token-flow', mine)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('"do-the-refresh": body.client_id is required'),
    });
    expect(requests).toHaveLength(3);
    expect((await run('refresh-token-flow', mine, '--no-validate')).json.outputs.expires_in).toBe(60);
    expect(requests.at(-1).body.toString()).toBe('grant_type=refresh_token&refresh_token=r1');
  });

  test.for([
    ['FAPI-PAR.arazzo.yaml', 'FAPI-PAR.openapi.yaml', 'OIDC-PAR-AuthzCode', /no operation "PAR".*Did you mean Par\?/s],
    [
      'bnpl-arazzo.yaml',
      'bnpl-openapi.yaml',
      'ApplyForLoanAtCheckout',
      /\$steps\.retrieveFinalizedPaymentPlan\.finalizedPaymentPlan/,
    ],
  ])('%s is refused for a fault of its own', async ([workflows, spec, id, message], context) => {
    const { run, requests } = await example(context, workflows, spec);
    expect([await run(id), requests]).toMatchObject([{ status: 2, stderr: expect.stringMatching(message) }, []]);
  });
});

test('a workflow that needs a disabled MCP tool fails the catalog', async () => {
  const tools = {
    type: 'stdio',
    command: process.execPath,
    args: [`${root}/test/fixtures/mcp-fixture.mjs`],
    disabledTools: ['echo'],
  };
  const box = await libraryWith([{ steps: [{ stepId: 'say', operationId: 'echo' }] }], {
    config: {
      sources: {},
      mcpServers: { tools },
      services: { tools: { source: 'tools', workflows: ['./flows.json'] } },
    },
  });
  const { status, stderr } = await box.run(['catalog', 'list']);
  expect([status, stderr]).toEqual([2, expect.stringContaining('"echo" is disabled by the source "tools"')]);
});

test('a listed file is found by its $self, and inputs by an anchor', async () => {
  const $self = 'https://flows.invalid/other.json';
  const components = { inputs: { named: { $anchor: 'named', required: ['id'] } } };
  const other = arazzo([{ workflowId: 'inner', inputs: { $ref: '#named' }, steps: [get('a', '$inputs.id')] }], {
    $self,
    components,
  });
  const step = {
    stepId: 'go',
    workflowId: '$sourceDescriptions.other.inner',
    parameters: [{ name: 'id', value: '$inputs.id' }],
  };
  const box = await libraryWith([{ steps: [step] }], {
    service: { workflows: ['./flows.json', './other.json'] },
    document: { sourceDescriptions: [{ name: 'other', url: $self, type: 'arazzo' }] },
    files: { 'other.json': other },
    env: { POSTERN_OFFLINE: '1' },
  });
  expect((await box.flow()).json.error).toContain('the input id is required');
  expect([(await box.flow({ id: 'b' })).status, box.sent()]).toEqual([0, ['GET /books/b']]);
});

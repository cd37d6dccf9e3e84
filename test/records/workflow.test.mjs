import { expect, test } from 'vitest';
import { needProgram, root, sandbox, serve, specWith } from '../support/cli.mjs';
import { add, arazzo, configWith, get, libraryWith, list, when } from './support.mjs';

const bodyOf = ({ api }, at = 0) => api.requests[at].body.toString();

test('values keep their type and digits, and every step is on the record', async () => {
  const box = await libraryWith(
    [
      {
        inputs: { properties: { copies: { type: 'integer', default: 2 } } },
        parameters: [
          { name: 'X-Run', in: 'header', value: 'run {$inputs.book.title}' },
          { reference: '$components.parameters.limit' },
        ],
        steps: [
          add(
            'add',
            {
              payload: { title: '$inputs.book#/title', copies: '$inputs.copies', note: '$inputs.absent', price: '$5' },
              replacements: [
                { target: '/tags', value: ['a'] },
                { target: '/tags/-', value: 'b' },
              ],
            },
            {
              outputs: {
                id: '$response.body#/id',
                tag: '$response.header.ETag',
                sent: '$request.body#/copies',
                url: '$url',
              },
            },
          ),
          get('read', '$steps.add.outputs.id', {
            outputs: { ids: { context: '$response.body', selector: '$.l[*].id', type: 'jsonpath' } },
          }),
        ],
        outputs: {
          id: '$steps.add.outputs.id',
          tag: '$steps.add.outputs.tag',
          sent: '$steps.add.outputs.sent',
          ids: '$steps.read.outputs.ids',
          none: '$inputs.absent',
        },
      },
    ],
    {
      document: { components: { parameters: { limit: { name: 'limit', in: 'query', value: 5 } } } },
      replies: [{ text: '{"id":9007199254740993}', headers: { etag: 'v1' } }, { json: { l: [{ id: 1 }] } }],
    },
  );
  const { stdout } = await box.flow({ book: { title: 'Emma' } });
  expect(stdout).toBe(
    '{"workflowId":"flow","steps":["add","read"],"outputs":{"id":9007199254740993,"tag":"v1","sent":2,"ids":[1],"none":null}}\n',
  );
  expect(box.sent()).toEqual(['POST /books?limit=5', 'GET /books/9007199254740993?limit=5']);
  expect(bodyOf(box)).toBe('{"title":"Emma","copies":2,"price":"$5","tags":["a","b"]}');
  expect(box.api.requests[1].headers['x-run']).toBe('run Emma');
  expect(await box.records()).toMatchObject([
    { toolId: 'lib:addBook', workflowId: 'flow', stepId: 'add' },
    { toolId: 'lib:getBook', workflowId: 'flow', stepId: 'read' },
  ]);
});

test('what is filled into a template stays in its place', async () => {
  const json = '{"title": "The {$inputs.title}", "copies": "{$inputs.n}", "tags": {$inputs.tags}}';
  const box = await libraryWith([
    {
      steps: [
        add('json', { payload: json }),
        { stepId: 'form', operationId: 'login', requestBody: { payload: 'user={$inputs.title}&n={$inputs.n}' } },
      ],
    },
  ]);
  const title = '", "admin": true, "x": "&a={$inputs.n}';
  expect((await box.flow({ title, n: 3, tags: ['a'] })).status).toBe(0);
  expect(JSON.parse(bodyOf(box))).toEqual({ title: `The ${title}`, copies: 3, tags: ['a'] });
  expect([...new URLSearchParams(bodyOf(box, 1))]).toEqual([
    ['user', title],
    ['n', '3'],
  ]);
});

test('goto loops and jumps, and end stops early', async () => {
  const box = await libraryWith(
    [
      {
        steps: [
          list('page', {
            parameters: [{ name: 'page', in: 'query', value: '$steps.page.outputs.next' }],
            outputs: { next: '$response.body#/next' },
            onSuccess: [
              { name: 'more', type: 'goto', stepId: 'page', criteria: when('$response.body#/next != null') },
              { name: 'on', type: 'goto', stepId: 'last' },
            ],
          }),
          get('skipped', 'a'),
          get('last', 'b', { onSuccess: [{ reference: '$components.successActions.stop' }] }),
          get('never', 'c'),
        ],
      },
    ],
    {
      replies: [{ json: { next: 'p2' } }, { json: {} }],
      document: { components: { successActions: { stop: { name: 'stop', type: 'end' } } } },
    },
  );
  expect((await box.flow()).json.steps).toEqual(['page', 'page', 'last']);
  expect(box.sent()).toEqual(['GET /books', 'GET /books?page=p2', 'GET /books/b']);
});

test('retries are spent before the next action, and Retry-After overrules retryAfter', async () => {
  const onFailure = [
    { name: 'other', type: 'end', criteria: when('$statusCode == 404') },
    { name: 'again', type: 'retry', retryAfter: 3600, retryLimit: 2 },
  ];
  const box = await libraryWith(
    [
      {
        failureActions: [{ name: 'fallback', type: 'goto', stepId: 'spare' }],
        steps: [list('try', { onFailure }), get('no', 'a'), get('spare', 'b')],
      },
    ],
    { replies: ({ target }) => (target === '/books' ? { status: 503, headers: { 'retry-after': '0' } } : {}) },
  );
  expect(await box.flow()).toMatchObject({ status: 0 });
  expect(box.sent()).toEqual(['GET /books', 'GET /books', 'GET /books', 'GET /books/b']);
});

test('a retry runs a workflow first, whose outputs the step then takes', async () => {
  const parameters = [{ name: 'Authorization', in: 'header', value: 'Bearer {$workflows.sign-in.outputs.token}' }];
  const renew = {
    name: 'renew',
    type: 'retry',
    workflowId: 'sign-in',
    parameters: [{ name: 'user', value: 'ann' }],
    criteria: when('$statusCode == 401'),
  };
  const login = {
    stepId: 'in',
    operationId: 'login',
    requestBody: { payload: { user: '$inputs.user' } },
    outputs: { token: '$response.body#/token' },
  };
  const box = await libraryWith(
    [
      { steps: [list('read', { parameters, onFailure: [renew] })] },
      { workflowId: 'sign-in', steps: [login], outputs: { token: '$steps.in.outputs.token' } },
    ],
    { replies: [{ status: 401 }, { json: { token: 't1' } }, {}] },
  );
  expect((await box.flow()).status).toBe(0);
  expect([bodyOf(box, 1), box.api.requests[2].headers.authorization]).toEqual(['user=ann', 'Bearer t1']);
});

test('a dependency runs once and first, workflows nest across files, and goto hands over', async () => {
  const sourceDescriptions = [
    { name: 'main', url: './api.json' },
    { name: 'more', url: './sub/more.json', type: 'arazzo' },
  ];
  const inner = {
    workflowId: 'inner',
    inputs: { required: ['id'] },
    steps: [get('read', '$inputs.id', { outputs: { s: '$statusCode' } })],
    outputs: { s: '$steps.read.outputs.s' },
  };
  const nested = {
    stepId: 'nest',
    workflowId: '$sourceDescriptions.more.inner',
    parameters: [{ name: 'id', value: '$workflows.first.outputs.id' }],
    successCriteria: when('$statusCode == 200'),
    outputs: { s: '$outputs.s' },
    onSuccess: [{ name: 'over', type: 'goto', workflowId: 'after' }],
  };
  const box = await libraryWith(
    [
      { dependsOn: ['first'], steps: [nested, get('never', 'x')], outputs: { s: '$steps.nest.outputs.s' } },
      {
        workflowId: 'first',
        steps: [get('a', '$inputs.start', { outputs: { id: '$response.body#/id' } })],
        outputs: { id: '$steps.a.outputs.id' },
      },
      { workflowId: 'after', dependsOn: ['first'], steps: [list('z')], outputs: { done: true } },
    ],
    { document: { sourceDescriptions }, files: { 'sub/more.json': arazzo([inner]) }, replies: [{ json: { id: 7 } }] },
  );
  expect((await box.flow({ start: 's' })).json).toEqual({
    workflowId: 'flow',
    steps: ['nest', 'z'],
    outputs: { s: 200, done: true },
  });
  expect(box.sent()).toEqual(['GET /books/s', 'GET /books/7', 'GET /books']);
});

test("steps with dependsOn are put in order, and bind by Arazzo's paths and open-cli's", async () => {
  const id = [{ name: 'id', in: 'path', value: '$steps.b.outputs.n' }];
  const box = await libraryWith([
    {
      steps: [
        {
          stepId: 'a',
          operationPath: '{$sourceDescriptions.main.url}#/paths/~1books~1%7Bid%7D/delete',
          parameters: id,
          dependsOn: ['c'],
        },
        { stepId: 'b', operationPath: 'GET /books', outputs: { n: '$statusCode' } },
        { stepId: 'c', operationId: '$sourceDescriptions.main.login' },
      ],
    },
  ]);
  await box.flow();
  expect(box.sent()).toEqual(['POST /login', 'GET /books', 'DELETE /books/200']);
});

test('one workflow spans two APIs and an MCP server', async () => {
  const mail = await serve();
  const sources = { ...configWith().sources, post: { type: 'openapi', uri: './mail.json' } };
  const services = { lib: { source: 'main', workflows: ['./flows.json'] }, mail: { source: 'post' } };
  const mcpServers = {
    tools: { type: 'stdio', command: process.execPath, args: [`${root}/test/fixtures/mcp-fixture.mjs`] },
  };
  const sourceDescriptions = [
    { name: 'a', url: 'api.json' },
    { name: 'b', url: 'mail.json' },
    { name: 'tools', url: 'mcp' },
  ];
  const steps = [
    list('a'),
    {
      stepId: 'b',
      operationId: '$sourceDescriptions.tools.echo',
      parameters: [{ name: 'text', value: 'hi' }],
      outputs: { said: '$response.body' },
    },
    {
      stepId: 'c',
      operationId: 'send',
      requestBody: { contentType: 'text/plain', payload: '{$steps.b.outputs.said}' },
    },
  ];
  const box = await libraryWith([{ steps }], {
    config: { sources, services, mcpServers },
    document: { sourceDescriptions },
    files: { 'mail.json': specWith({ '/send': { post: { operationId: 'send' } } }, mail.url) },
  });
  expect(await box.flow()).toMatchObject({ status: 0 });
  expect(mail.requests[0].body.toString()).toContain('hi');
  expect((await box.records()).map(({ toolId }) => toolId)).toEqual(['lib:listBooks', 'tools:echo', 'mail:send']);
});

test('a failure names its step and criterion, and carries the answer', async () => {
  const criteria = [
    { context: '$response.body', condition: '$.books[?@.title == "{$inputs.title}"]', type: 'jsonpath' },
  ];
  const box = await libraryWith([{ steps: [list('find', { successCriteria: criteria }), list('never')] }], {
    replies: [{ json: { books: [{ title: 'Emma' }] } }],
  });
  const { status, json } = await box.flow({ title: '" || @.title != "' });
  expect([status, box.sent().length]).toEqual([1, 1]);
  expect(json).toMatchObject({
    code: 'workflow_failed',
    stepId: 'find',
    steps: ['find'],
    status: 200,
    body: { books: [{ title: 'Emma' }] },
  });
  expect(json.error).toContain('$.books[?@.title');
  expect((await box.flow({ title: 'Emma' })).status).toBe(0);
});

test('no answer and a timeout can be retried; unhandled, no answer is exit 5', async () => {
  const onFailure = [{ name: 'again', type: 'retry', retryLimit: 2 }];
  const box = await libraryWith(
    [{ steps: [add('a', { payload: {} }, { timeout: 3000, onFailure }), add('b', { payload: {} })] }],
    {
      replies: [{ drop: true }, { delayMs: 600_000 }, {}, { drop: true }],
    },
  );
  const { status, json } = await box.flow();
  expect([status, json.stepId, box.sent().length]).toEqual([5, 'b', 4]);
});

test('a query string is filled safely, a path replaces in a payload, and a timeout bounds a nested workflow', async () => {
  const search = list('find', { parameters: [{ name: 'all', in: 'querystring', value: 'q={$inputs.q}&n=1' }] });
  const replacements = [{ target: '$.tags[?@.k == "b"].v', targetSelectorType: 'jsonpath', value: '$inputs.q' }];
  const payload = {
    tags: [
      { k: 'a', v: 0 },
      { k: 'b', v: 0 },
    ],
  };
  const stalled = { workflowId: 'stall', steps: [get('wait', 'slow')] };
  const box = await libraryWith(
    [
      { steps: [search, add('add', { payload, replacements }), { stepId: 'nest', workflowId: 'stall', timeout: 200 }] },
      stalled,
    ],
    { replies: [{}, {}, { delayMs: 600_000 }] },
  );
  const { status, json } = await box.flow({ q: 'a&b' });
  expect([box.sent()[0], JSON.parse(bodyOf(box, 1)).tags.map(({ v }) => v)]).toEqual([
    'GET /books?q=a%26b&n=1',
    [0, 'a&b'],
  ]);
  expect([status, json.stepId, json.error]).toEqual([1, 'nest', expect.stringContaining('timeout of 200 ms')]);
});

test('a step that tests for a redirect sees it', async () => {
  const step = list('a', { successCriteria: when('$statusCode == 302'), outputs: { to: '$response.header.Location' } });
  const box = await libraryWith([{ steps: [step], outputs: { to: '$steps.a.outputs.to' } }], {
    replies: [{ status: 302, headers: { location: '/x' } }],
  });
  expect((await box.flow({}, '--jq', '.outputs.to')).stdout).toBe('/x\n');
});

test('an endless loop stops at the limit of steps, and a missing output at its step', async () => {
  const box = await libraryWith(
    [
      { steps: [list('spin', { onSuccess: [{ name: 'again', type: 'goto', stepId: 'spin' }] })] },
      {
        workflowId: 'gap',
        steps: [list('a', { outputs: { id: '$response.body#/id' } }), get('b', '$steps.a.outputs.id')],
      },
    ],
    { env: { POSTERN_MAX_WORKFLOW_STEPS: '7' } },
  );
  expect((await box.flow()).json).toMatchObject({
    code: 'limit_exceeded',
    hint: expect.stringContaining('POSTERN_MAX_WORKFLOW_STEPS'),
  });
  expect(box.sent()).toHaveLength(7);
  expect(await box.run(['workflow', 'run', 'gap'])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('step "b": path.id is required'),
  });
});

test('endless nesting stops at a limit, and a misspelt input is pointed out', async () => {
  const steps = [{ stepId: 'down', workflowId: 'flow', onSuccess: [{ name: 'stop', type: 'end' }] }];
  const box = await libraryWith([{ inputs: { properties: { title: {} } }, steps }]);
  const { json, stderr } = await box.flow({ titel: 'Emma' });
  expect([json.code, stderr]).toEqual(['limit_exceeded', expect.stringContaining('Did you mean title?')]);
});

test('--dry-run shows every request, masked, and sends and records nothing', async () => {
  const steps = [
    {
      stepId: 'in',
      operationId: 'login',
      requestBody: { payload: { pin: '$inputs.pin' } },
      outputs: { id: '$response.body#/id' },
    },
    get('read', '$steps.in.outputs.id'),
    { stepId: 'loans', operationId: 'listLoans', outputs: { url: '$url' } },
  ];
  const box = await libraryWith(
    [{ inputs: { properties: { pin: { format: 'password' } } }, steps, outputs: { url: '$steps.loans.outputs.url' } }],
    {
      config: { secrets: { key: { type: 'literal', value: 'key-55aa77' } } },
      replies: [{ json: { id: 1 } }],
    },
  );
  expect((await box.flow({ pin: 'pin-123456' }, '--dry-run')).json.steps).toMatchObject([
    { stepId: 'in', toolId: 'lib:login', method: 'POST', body: 'pin=***' },
    { url: `${box.api.url}/books/{$steps.in.outputs.id}` },
    { url: `${box.api.url}/loans?k=***` },
  ]);
  expect([box.sent(), await box.records()]).toEqual([[], []]);
  expect((await box.flow()).json.outputs.url).toBe(`${box.api.url}/loans`);
  expect(box.sent().at(-1)).toBe('GET /loans?k=key-55aa77');
});

test('a denied tool anywhere refuses the run, and hides the workflow', async () => {
  const undo = { workflowId: 'undo', steps: [{ ...get('drop', 'a'), operationId: 'deleteBook' }] };
  const box = await libraryWith(
    [
      { steps: [list('a', { onFailure: [{ name: 'undo', type: 'goto', workflowId: 'undo' }] })] },
      undo,
      { workflowId: 'fine', steps: [list('a')] },
    ],
    { config: { policy: { deny: ['lib:delete*'] } } },
  );
  expect(await box.flow({}, '--dry-run')).toMatchObject({ status: 4 });
  expect((await box.flow({}, '--approval')).json.code).toBe('policy_deny');
  expect(box.sent()).toEqual([]);
  expect(await box.records()).toMatchObject([{ toolId: 'lib:deleteBook', decision: 'denied' }]);
  expect((await box.run(['workflow', 'list'])).json.map(({ workflowId }) => workflowId)).toEqual(['fine']);
  expect((await box.run(['catalog', 'list'])).json.catalog.workflows).toContainEqual({
    workflowId: 'fine',
    steps: [{ stepId: 'a', toolId: 'lib:listBooks' }],
  });
});

test("an operator's grant covers one run with those inputs", async () => {
  const box = await libraryWith([{ steps: [list('a'), add('b', { payload: { title: '$inputs.title' } })] }], {
    config: { policy: { approveWrites: true, approvals: 'operator' } },
  });
  const { approvalId } = (await box.flow({ title: 'Emma' }, '--approval')).json;
  await box.run(['approval', 'grant', approvalId]);
  expect([(await box.flow({ title: 'Other' })).status, box.sent()]).toEqual([4, []]);
  expect((await box.flow({ title: 'Emma' }, '-H', 'X-Force: yes')).status).toBe(4);
  expect((await box.run(['approval', 'list', '--json'])).stdout).toContain('X-Force');
  expect((await box.flow({ title: 'Emma' })).status).toBe(0);
  expect([(await box.flow({ title: 'Emma' })).status, box.sent().length]).toEqual([4, 2]);
});

test('a terminal shows each step, then the outputs', async (context) => {
  needProgram(context, 'script');
  const { done } = sandbox().terminal([
    '--demo',
    'workflow',
    'run',
    'log-work',
    '--args',
    '{"title":"Oil"}',
    '--no-color',
  ]);
  expect((await done).stdout).toMatch(/✓ create {2}demo:createTask {2}201.*✓ finish.*2 steps done.*state +done/s);
});

test('--output takes the result; a bad path costs no request, and a failure leaves the file alone', async () => {
  const box = await libraryWith([{ steps: [list('a')] }], { replies: [{ json: [] }, { status: 500 }] });
  expect([(await box.flow({}, '-o', 'no/such/out.json')).status, box.sent()]).toEqual([2, []]);
  expect(await box.flow({}, '-o', 'out.json')).toMatchObject({ status: 0, stdout: '' });
  expect((await box.flow({}, '-o', 'out.json')).status).toBe(1);
  expect(JSON.parse(box.read('out.json'))).toEqual({ workflowId: 'flow', steps: ['a'], outputs: {} });
});

// A help desk's API, a project that governs it, and a runtime that serves the project.
import { sandbox, serve, specWith } from '../support/cli.mjs';
import { startIssuer } from './issuer.mjs';

export const SECRET = 'desk-secret-7f3a91';
export const PICTURE = Buffer.from([0x89, 0x50, 0, 0xff, 10, 13, 0x80]);

const parameter = (name, place, schema = { type: 'string' }) => ({
  name,
  in: place,
  required: place === 'path',
  schema,
});
const operation = (operationId, rest) => ({ operationId, tags: ['tickets'], summary: operationId, ...rest });
const body = (type, schema) => ({ required: true, content: { [type]: { schema } } });
const byId = [parameter('id', 'path')];

const PATHS = {
  '/tickets': {
    get: operation('listTickets', {
      parameters: [
        parameter('pageSize', 'query', { type: 'integer', maximum: 50 }),
        parameter('tag', 'query', { type: 'array', items: { type: 'string' } }),
      ],
    }),
    post: operation('createTicket', { requestBody: body('application/json', { $ref: '#/components/schemas/Ticket' }) }),
  },
  '/tickets/{id}': {
    get: operation('getTicket', { parameters: byId }),
    put: operation('closeTicket', { parameters: byId, requestBody: { content: { 'application/json': {} } } }),
    delete: operation('deleteTicket', { parameters: byId }),
  },
  '/tickets/{id}/files': {
    post: operation('attachFile', {
      parameters: byId,
      requestBody: body('multipart/form-data', {
        type: 'object',
        properties: { note: { type: 'string' }, file: { type: 'string', format: 'binary' } },
      }),
    }),
  },
};

const COMPONENTS = {
  securitySchemes: { key: { type: 'http', scheme: 'bearer' } },
  schemas: {
    Ticket: {
      type: 'object',
      required: ['title'],
      properties: { title: { type: 'string' }, cost: { type: 'integer' }, urgent: { type: 'boolean' } },
    },
  },
};

const WORKFLOWS = {
  arazzo: '1.0.1',
  info: { title: 'Triage', version: '1' },
  workflows: [
    {
      workflowId: 'triage',
      inputs: { type: 'object', properties: { id: { type: 'string' } } },
      steps: [
        { stepId: 'list', operationId: 'listTickets' },
        {
          stepId: 'fetch',
          operationId: 'getTicket',
          parameters: [{ name: 'id', in: 'path', value: '$inputs.id' }],
          outputs: { target: '$response.body#/target' },
        },
      ],
      outputs: { target: '$steps.fetch.outputs.target' },
    },
  ],
};

const JSON_TYPE = { 'content-type': 'application/json' };

/** By the ticket's ID. Any other request is echoed. */
const SPECIAL = {
  big: { headers: JSON_TYPE, text: '{"id":9007199254740993}' },
  text: { headers: { 'content-type': 'text/plain' }, text: 'plain words' },
  picture: { headers: { 'content-type': 'image/png' }, base64: PICTURE.toString('base64') },
  gone: { status: 410, json: { error: 'gone' } },
  drop: { drop: true },
};

function answer(held, { method, target, headers }, response) {
  const id = target.split('/')[2];
  if (id === 'held') return void held.push(response);
  if (id === 'echo') return { json: { authorization: headers.authorization } };
  if (target === '/tickets?tag=paged') return { json: [1], headers: { link: '</archive/7?page=2>; rel="next"' } };
  if (target === '/archive/7?page=2') return { json: [2] };
  return SPECIAL[id] ?? { status: method === 'POST' ? 201 : 200, json: { method, target } };
}

/** `change` may alter the configuration. Replies to the ticket `held` wait in `held` for the test to end them. */
export async function project(change = () => {}, env = {}) {
  const held = [];
  const api = await serve((request, response) => answer(held, request, response));
  const config = {
    cli: '1.0.0',
    mode: { default: 'discover' },
    sources: { desk: { type: 'openapi', uri: './desk.json' }, pay: { type: 'openapi', uri: './pay.json' } },
    services: { tickets: { source: 'desk', alias: 'desk', workflows: ['./triage.json'] }, pay: { source: 'pay' } },
    curation: { toolSets: { reading: { allow: ['tickets:list*', 'tickets:get*'] } } },
    agents: { profiles: { reader: { mode: 'curated', toolSet: 'reading' }, wide: { mode: 'discover' } } },
    policy: { deny: ['tickets:deleteTicket'], approvalRequired: ['tickets:closeTicket'] },
    secrets: { key: { type: 'env', value: 'DESK_KEY' } },
    runtime: {},
  };
  change(config);
  const files = {
    '.cli.json': config,
    'desk.json': specWith(PATHS, api.url, { components: COMPONENTS, security: [{ key: [] }] }),
    'pay.json': specWith({ '/salaries': { get: { operationId: 'listSalaries' } } }, `${api.url}/pay`),
    'triage.json': WORKFLOWS,
  };
  return { api, held, config, box: sandbox(files, { DESK_KEY: SECRET, ...env }) };
}

/** Starts `serve` in a project's folder. Its `ask` is a GET, or with a body a POST, and gives `{status, text, json}`. */
export async function startNode(box, flags = [], options = {}) {
  const process = box.start(['serve', '--addr', '127.0.0.1:0', ...flags], options);
  const [, port] = await process.until(/Listening on http:\S+:(\d+)\n/);
  const url = `http://127.0.0.1:${port}`;
  async function ask(path, { token, body, headers, method = body === undefined ? 'GET' : 'POST' } = {}) {
    const reply = await fetch(url + path, {
      method,
      headers: { ...(token && { authorization: `Bearer ${token}` }), ...headers },
      body: typeof body === 'object' ? JSON.stringify(body) : body,
    });
    const text = await reply.text();
    const json = text && /json/.test(reply.headers.get('content-type')) ? JSON.parse(text) : undefined;
    return { status: reply.status, headers: reply.headers, text, json };
  }
  const execute = (toolId, fields, token) => ask('/v1/tools/execute', { token, body: { toolId, ...fields } });
  return { ...process, url, port: Number(port), ask, execute };
}

export async function openRuntime(change, flags, env) {
  const made = await project(change, env);
  return { ...made, node: await startNode(made.box, flags) };
}

/** A runtime with server auth, and the tokens of an agent and an operator. */
export async function securedRuntime({ change = () => {}, flags, env, ...issuing } = {}) {
  const issuer = await startIssuer(issuing);
  const secure = (config) => {
    config.runtime.server = { auth: issuer.auth };
    change(config);
  };
  const made = await openRuntime(secure, flags, env);
  return {
    ...made,
    issuer,
    agent: await issuer.token('bundle:tickets'),
    operator: await issuer.token('postern:operator', 'operator'),
  };
}

/** A client's folder, with no spec and no secret. */
export function clientOf(node, remote = {}, env = {}) {
  const runtime = { mode: 'remote', remote: { url: node.url, ...remote } };
  return sandbox({ '.cli.json': { cli: '1.0.0', mode: { default: 'discover' }, runtime } }, env);
}

export const refusalOf = ({ status, text }) => [status, text.trim()];

import { sandbox, serve, specWith } from '../support/cli.mjs';

const ok = { 200: { description: 'OK' } };
const parameter = (name, place, type = 'string') => ({ name, in: place, required: place === 'path', schema: { type } });
const body = (type, schema = {}) => ({ content: { [type]: { schema } } });
const operation = (operationId, more) => ({ operationId, tags: ['books'], responses: ok, ...more });
const book = {
  type: 'object',
  properties: { title: { type: 'string' }, copies: { type: 'integer' }, tags: { type: 'array' } },
};

const PATHS = {
  '/books': {
    get: operation('listBooks', { parameters: [parameter('page', 'query'), parameter('limit', 'query', 'integer')] }),
    post: operation('addBook', { requestBody: body('application/json', book) }),
  },
  '/books/{id}': {
    parameters: [parameter('id', 'path')],
    get: operation('getBook'),
    delete: operation('deleteBook'),
  },
  '/login': { post: operation('login', { requestBody: body('application/x-www-form-urlencoded') }) },
  '/loans': { get: operation('listLoans', { security: [{ key: [] }] }) },
};

export function librarySpec(url) {
  return specWith(PATHS, url, { components: { securitySchemes: { key: { type: 'apiKey', in: 'query', name: 'k' } } } });
}

export function configWith(service = {}, more = {}) {
  const sources = { main: { type: 'openapi', uri: './api.json' } };
  return {
    cli: '1.0.0',
    mode: { default: 'discover' },
    sources,
    services: { lib: { source: 'main', ...service } },
    ...more,
  };
}

export function arazzo(workflows, more) {
  const sourceDescriptions = [{ name: 'main', url: './api.json', type: 'openapi' }];
  return { arazzo: '1.1.0', info: { title: 'Flows', version: '1' }, sourceDescriptions, workflows, ...more };
}

/** A governed library beside its server. `sent()` lists the requests that the server has had. */
export async function library({ replies, service, config, files, env } = {}) {
  const api = await serve(replies);
  const box = sandbox({ '.cli.json': configWith(service, config), 'api.json': librarySpec(api.url), ...files }, env);
  return {
    ...box,
    api,
    sent: () => api.requests.map(({ method, target }) => `${method} ${target}`),
    records: async (...flags) => (await box.run(['audit', 'list', '--json', ...flags])).json,
  };
}

/** The same with workflows. The first has the ID `flow`, and `flow(inputs, …flags)` runs it. */
export async function libraryWith([first, ...others], { document, files, ...rest } = {}) {
  const flows = arazzo([{ workflowId: 'flow', ...first }, ...others], document);
  const box = await library({
    service: { workflows: ['./flows.json'] },
    files: { 'flows.json': flows, ...files },
    ...rest,
  });
  const flow = (inputs = {}, ...flags) =>
    box.run(['workflow', 'run', 'flow', '--args', JSON.stringify(inputs), '--json', ...flags]);
  return { ...box, flow };
}

export const list = (stepId, more) => ({ stepId, operationId: 'listBooks', ...more });
export const add = (stepId, requestBody, more) => ({ stepId, operationId: 'addBook', requestBody, ...more });
export const get = (stepId, value, more) => ({
  stepId,
  operationId: 'getBook',
  parameters: [{ name: 'id', in: 'path', value }],
  ...more,
});
export const when = (...conditions) => conditions.map((condition) => ({ condition }));

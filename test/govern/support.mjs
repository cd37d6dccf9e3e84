import { sandbox, serve, specWith } from '../support/cli.mjs';

const byId = { parameters: [{ name: 'id', in: 'path', required: true, schema: { type: 'string' } }] };
const book = { type: 'object', properties: { title: { type: 'string' }, copies: { type: 'integer' } } };

export const operation = (operationId, more) => ({ operationId, tags: ['books'], ...more });

export const LIBRARY_PATHS = {
  '/books': {
    get: operation('listBooks'),
    post: operation('addBook', { requestBody: { content: { 'application/json': { schema: book } } } }),
  },
  '/books/rare': { get: operation('listRare') },
  '/books/{id}': { ...byId, get: operation('getBook'), delete: operation('deleteBook') },
};

export function configWith(more) {
  return {
    cli: '1.0.0',
    mode: { default: 'discover' },
    sources: { main: { type: 'openapi', uri: './api.json' } },
    services: { library: { source: 'main', alias: 'lib' } },
    ...more,
  };
}

/** A project with the service `library`, alias `lib`, on a server that records. */
export async function library(config, { replies, paths = LIBRARY_PATHS, spec, files, env, base = '' } = {}) {
  const api = await serve(replies);
  const box = sandbox(
    { '.cli.json': configWith(config), 'api.json': specWith(paths, api.url + base, spec), ...files },
    env,
  );
  return {
    ...box,
    api,
    sent: () => api.requests.map(({ method, target }) => `${method} ${target}`),
    /** The code of a failure, or `ok`. */
    async outcome(argv, options) {
      const result = await box.run([...argv, '--json'], options);
      return result.status === 0 ? 'ok' : result.json.code;
    },
    log: async () => (await box.run(['audit', 'list', '--json'])).json,
  };
}

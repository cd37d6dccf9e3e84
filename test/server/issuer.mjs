// A real authorization server on loopback, which issues a runtime's tokens.
import { generateKeyPairSync, randomUUID } from 'node:crypto';
import http from 'node:http';
import Provider from 'oidc-provider';
import { listen } from '../support/cli.mjs';

export const AUDIENCE = 'postern';
export const CLIENT_SECRET = 'client-secret-81be44';

const EXCHANGE = 'urn:ietf:params:oauth:grant-type:token-exchange';
const KEY_KINDS = {
  RS256: ['rsa', { modulusLength: 2048 }],
  ES256: ['ec', { namedCurve: 'P-256' }],
  EdDSA: ['ed25519'],
};

export function newKey(alg = 'ES256') {
  return { ...generateKeyPairSync(...KEY_KINDS[alg]).privateKey.export({ format: 'jwk' }), alg, kid: randomUUID() };
}

/** The page signs in as ada, and grants what was asked. */
async function interact(provider, request, response) {
  const { params } = await provider.interactionDetails(request, response);
  const grant = new provider.Grant({ accountId: 'ada', clientId: params.client_id });
  grant.addResourceScope(params.resource, params.scope);
  const result = { login: { accountId: 'ada' }, consent: { grantId: await grant.save() } };
  return provider.interactionFinished(request, response, result);
}

function addTokenExchange(provider, resourceServer, exchanges) {
  const parameters = ['subject_token', 'subject_token_type', 'scope', 'audience', 'actor_id', 'agent_profile'];
  const exchange = async ({ oidc: { params, client }, response }) => {
    exchanges.push({ ...params });
    const token = new provider.ClientCredentials({ client, scope: params.scope, resourceServer: resourceServer() });
    response.body = { access_token: await token.save(), token_type: 'Bearer', expires_in: 600 };
  };
  provider.registerGrantType(EXCHANGE, exchange, parameters);
}

/** `format` is `jwt` or `opaque`. `next` says how the next tokens are made; `paths` lists what was asked for. */
export async function startIssuer({ format = 'jwt', key = newKey() } = {}) {
  const server = http.createServer();
  const url = `http://127.0.0.1:${await listen(server)}`;
  const next = { audience: AUDIENCE, seconds: 600, redirect: 'http://127.0.0.1/console' };
  const [paths, grants, exchanges] = [[], [], []];
  let [provider, handle] = [];

  function signWith(...keys) {
    const { alg } = keys[0];
    const resourceServer = (scope = '') => ({
      scope,
      audience: next.audience,
      accessTokenFormat: format,
      jwt: { sign: { alg } },
    });
    const machine = { client_secret: CLIENT_SECRET, grant_types: ['client_credentials', EXCHANGE], response_types: [] };
    const browser = { application_type: 'native', token_endpoint_auth_method: 'none' };
    provider = new Provider(url, {
      jwks: { keys },
      cookies: { keys: ['for tests'] },
      clientDefaults: { id_token_signed_response_alg: alg, token_endpoint_auth_method: 'client_secret_post' },
      clients: [
        ...['agent', 'other', 'operator', 'runtime'].map((id) => ({ ...machine, client_id: id })),
        { ...browser, client_id: 'browser', redirect_uris: ['http://127.0.0.1/callback', next.redirect] },
      ],
      findAccount: (_, accountId) => ({ accountId, claims: () => ({ sub: accountId }) }),
      extraTokenClaims: ({ oidc }) =>
        oidc.params.actor_id && { act: { sub: oidc.params.actor_id }, delegated_by: oidc.client.clientId },
      ttl: { AccessToken: 600, Grant: 600, Interaction: 600, Session: 600, ClientCredentials: () => next.seconds },
      features: {
        devInteractions: { enabled: false },
        clientCredentials: { enabled: true },
        introspection: { enabled: true, allowedPolicy: () => true },
        revocation: { enabled: true },
        resourceIndicators: {
          enabled: true,
          defaultResource: () => 'urn:runtime',
          useGrantedResource: () => true,
          getResourceServerInfo: ({ oidc }) =>
            resourceServer(oidc.params.scope ?? oidc.entities.AuthorizationCode?.scope),
        },
      },
    });
    addTokenExchange(provider, resourceServer, exchanges);
    provider.on('grant.success', ({ oidc }) => grants.push(oidc.params.grant_type));
    handle = provider.callback();
  }
  signWith(key);
  server.on('request', (request, response) => {
    paths.push(request.url);
    return request.url.startsWith('/interaction/') ? interact(provider, request, response) : handle(request, response);
  });

  const post = (path, client, fields) =>
    fetch(url + path, {
      method: 'POST',
      body: new URLSearchParams({ client_id: client, client_secret: CLIENT_SECRET, ...fields }),
    });
  const literal = (value) => ({ type: 'literal', value });
  const checking =
    format === 'jwt'
      ? { validationProfile: 'oidc_jwks', issuer: url, jwksURL: `${url}/jwks` }
      : {
          mode: 'oauth2Introspection',
          introspectionURL: `${url}/token/introspection`,
          clientId: literal('runtime'),
          clientSecret: literal(CLIENT_SECRET),
        };
  return {
    ...{ url, server, key, next, paths, grants, exchanges, signWith },
    /** For `runtime.server.auth`. */
    auth: {
      ...checking,
      audience: AUDIENCE,
      authorizationURL: `${url}/auth`,
      tokenURL: `${url}/token`,
      browserClientId: 'browser',
    },
    async token(scope, client = 'agent') {
      const reply = await (await post('/token', client, { grant_type: 'client_credentials', scope })).json();
      if (!reply.access_token) throw new Error(JSON.stringify(reply));
      return reply.access_token;
    },
    revoke: (token, client = 'agent') => post('/token/revocation', client, { token }),
  };
}

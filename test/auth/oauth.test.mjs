import { once } from 'node:events';
import net from 'node:net';
import { describe, expect, test } from 'vitest';
import { needProgram } from '../support/cli.mjs';
import { CLIENT_SECRET, startProvider, visit } from '../support/provider.mjs';
import { ADDRESS, answer, CALL, expireIn, fail, filesHolding, meSpec, succeed, withProfile } from './support.mjs';

const sections = (issuer) => {
  const client = { client_id_source: 'plain:cli', token_url: `${issuer}/token`, scopes: ['openid', 'read'] };
  return {
    oauth2_auth_code: { ...client, type: 'oauth2_auth_code', authorization_url: `${issuer}/auth`, persist: false },
    browser_login: { ...client, type: 'browser_login', authorization_url: `${issuer}/auth`, persist: true },
    device_code: { ...client, type: 'device_code', device_authorization_url: `${issuer}/device/auth` },
    openid_connect: {
      type: 'openid_connect',
      openid_connect_url: `${issuer}/.well-known/openid-configuration`,
      client_id_source: 'plain:confidential',
      client_secret_source: `plain:${CLIENT_SECRET}`,
    },
  };
};

async function signIn(box, flags = [], options = {}) {
  const running = box.start(['auth', 'login', ...flags]);
  const [address] = await running.until(/http:\S+(redirect_uri|user_code)=\S+(?=\s)/);
  await visit(address, options);
  return running.done;
}

async function signedIn(type = 'oauth2_auth_code') {
  const idp = await startProvider();
  const box = withProfile(idp.api.url, { auth: sections(idp.issuer)[type] });
  expect(await signIn(box)).toMatchObject({ status: 0 });
  return { idp, box };
}

describe.each(['oauth2_auth_code', 'browser_login', 'device_code', 'openid_connect'])('%s', (type) => {
  test('signs in once, refreshes when due, and signs out', async () => {
    const { idp, box } = await signedIn(type);
    expect((await succeed(box, CALL)).json.user).toBe('ada');
    const first = idp.lastToken();
    expect((await succeed(box, ['auth', 'token', '--get'])).stdout).toBe(`${first}\n`);
    expireIn(box, 20_000);
    await succeed(box, CALL);
    expect(idp.lastToken()).not.toBe(first);
    expect(idp.grants.slice(1)).toEqual(['refresh_token']);
    await succeed(box, ['auth', 'logout']);
    await fail(box, CALL, 3, 'postern auth login shop');
    expect(idp.api.requests).toHaveLength(2);
    expect(filesHolding(box.home, idp.lastToken())).toEqual([]);
  });
});

test('twenty parallel commands with an expired token cause one refresh', async () => {
  const { idp, box } = await signedIn();
  await succeed(box, CALL);
  expireIn(box, -1000);
  const results = await Promise.all(Array.from({ length: 20 }, () => box.run(CALL)));
  expect(results.map(({ status, stderr }) => [status, stderr])).toEqual(Array(20).fill([0, '']));
  expect(idp.grants).toEqual(['authorization_code', 'refresh_token']);
  // The provider ends the whole sign-in if a spent refresh token comes back.
  expireIn(box, -1000);
  await succeed(box, CALL);
});

test('a 401 is answered by one refresh, also among parallel commands', async () => {
  const { idp, box } = await signedIn();
  await succeed(box, CALL);
  idp.refuseLastToken();
  await Promise.all(Array.from({ length: 4 }, () => succeed(box, CALL)));
  expect(idp.grants).toEqual(['authorization_code', 'refresh_token']);
});

test('a sign-in that the provider has ended is exit 3, and nothing is sent', async () => {
  const { idp, box } = await signedIn();
  await succeed(box, CALL);
  const { grantId } = await idp.provider.AccessToken.find(idp.lastToken());
  await idp.provider.RefreshToken.revokeByGrantId(grantId);
  expireIn(box, -1000);
  await fail(box, CALL, 3, 'has expired\nRun: postern auth login shop');
  expect(idp.api.requests).toHaveLength(1);
  expect(await box.run(['auth', 'status'])).toMatchObject({
    status: 3,
    stdout: expect.stringContaining('shop: expired'),
  });
});

test('signing out revokes the token where the provider says how', async () => {
  const { idp, box } = await signedIn('openid_connect');
  await succeed(box, CALL);
  await succeed(box, ['auth', 'logout']);
  expect(await idp.provider.AccessToken.find(idp.lastToken())).toBeUndefined();
});

test('client credentials are fetched once, and again after a 401', async () => {
  const idp = await startProvider();
  const auth = { type: 'oauth2_client_credentials', issuer: idp.issuer, scopes: ['read'], client_auth_method: 'basic' };
  const sources = { client_id_source: 'plain:robot', client_secret_source: 'env:SECRET' };
  const box = withProfile(idp.api.url, { auth: { ...auth, ...sources } }, { env: { SECRET: CLIENT_SECRET } });
  await succeed(box, [...CALL, '--dry-run']);
  expect(idp.grants).toEqual([]);
  await fail(box, CALL, 3, 'invalid_client', { env: { SECRET: 'not-the-secret' } });
  expect((await succeed(box, CALL)).json).toEqual({ user: 'robot', scope: 'read' });
  await succeed(box, CALL);
  idp.refuseLastToken();
  await succeed(box, CALL);
  expect(idp.grants).toEqual(['client_credentials', 'client_credentials']);
  expect(filesHolding(box.home, CLIENT_SECRET)).toEqual([]);
});

describe('the callback', () => {
  async function waiting(options) {
    const idp = await startProvider();
    const box = withProfile(idp.api.url, { auth: sections(idp.issuer).openid_connect });
    const running = box.start(['auth', 'login'], options);
    const [address] = await running.until(ADDRESS);
    return { idp, box, running, address, callback: new URL(new URL(address).searchParams.get('redirect_uri')) };
  }

  test('listens on 127.0.0.1 alone, and turns another state away', async () => {
    const { idp, running, address, callback } = await waiting();
    expect(callback.hostname).toBe('127.0.0.1');
    const rival = net.createServer().listen(callback.port, '127.0.0.2');
    await once(rival, 'listening');
    rival.close();
    for (const query of ['code=forged&state=other', 'code=forged', 'error=access_denied']) {
      expect((await fetch(`${callback}?${query}`)).status).toBe(400);
    }
    expect(await visit(address)).toContain('You can close this tab');
    expect((await running.done).status).toBe(0);
    expect(idp.grants).toEqual(['authorization_code']);
  });

  test('can be pasted, when the browser is on another machine', async () => {
    const { box, running, address } = await waiting({ stdin: null });
    const redirect = await visit(address, { stopAtCallback: true });
    running.child.stdin.write(`${redirect.replace(/state=[^&]+/, 'state=other')}\n`);
    await running.until(/state differs/);
    running.child.stdin.write(`${redirect}\n`);
    expect((await running.done).status).toBe(0);
    await succeed(box, CALL);
  });

  test('refuses a redirect from another issuer', async () => {
    const { idp, running, address } = await waiting();
    await fetch((await visit(address, { stopAtCallback: true })).replace(/iss=[^&]+/, 'iss=http://other.test'));
    expect(await running.done).toMatchObject({ status: 3, stderr: expect.stringContaining('other.test') });
    expect(idp.grants).toEqual([]);
  });

  test('reports a refusal, and the end of its patience', async () => {
    const { box, running, address } = await waiting();
    await visit(address, { user: 'nobody' });
    expect(await running.done).toMatchObject({ status: 3, stderr: expect.stringContaining('access_denied') });
    await fail(box, ['auth', 'login'], 3, 'No sign-in came back', { env: { POSTERN_SIGN_IN_TIMEOUT: '50' } });
    await fail(box, ['auth', 'login', '--no-input'], 3, '--device');
  });
});

describe('auth login reads the flow from the spec', () => {
  const flows = (issuer) => {
    const common = { tokenUrl: `${issuer}/token`, scopes: { openid: '', read: '', write: '' } };
    return {
      authorizationCode: { ...common, authorizationUrl: `${issuer}/auth` },
      deviceAuthorization: { ...common, deviceAuthorizationUrl: `${issuer}/device/auth` },
      clientCredentials: common,
    };
  };
  async function profileWith(schemeOf) {
    const idp = await startProvider();
    const spec = { ...meSpec(idp.api.url, { main: schemeOf(idp.issuer) }), security: [{ main: ['read'] }] };
    return { idp, box: withProfile(idp.api.url, {}, { spec }) };
  }
  const oauth =
    (...modes) =>
    (issuer) => ({ type: 'oauth2', flows: Object.fromEntries(modes.map((mode) => [mode, flows(issuer)[mode]])) });

  test('names what is missing, and keeps the chosen scopes', async () => {
    const { box } = await profileWith(oauth('authorizationCode'));
    await fail(box, CALL, 3, 'postern auth login shop');
    await fail(box, ['auth', 'login'], 3, '--client-id');
    expect((await signIn(box, ['--client-id', 'cli', '--scope', 'openid,write'])).status).toBe(0);
    expect((await succeed(box, CALL)).json.scope).toBe('openid write');
    expect((await signIn(box, [], { user: 'bo' })).status).toBe(0);
    expect((await succeed(box, CALL)).json).toEqual({ user: 'bo', scope: 'openid write' });
  });

  test('takes the device flow where there is no browser', async () => {
    const { idp, box } = await profileWith(oauth('authorizationCode', 'deviceAuthorization'));
    expect((await signIn(box, ['--client-id', 'cli', '--scope', 'openid read', '--no-input'])).status).toBe(0);
    expect(idp.grants).toEqual(['urn:ietf:params:oauth:grant-type:device_code']);
    await succeed(box, CALL);
  });

  test('discovers an OpenID provider, and its device flow', async () => {
    const { box } = await profileWith((issuer) => ({
      type: 'openIdConnect',
      openIdConnectUrl: `${issuer}/.well-known/openid-configuration`,
    }));
    expect((await signIn(box, ['--client-id', 'cli'])).status).toBe(0);
    expect((await succeed(box, CALL)).json.scope).toBe('openid read offline_access');
    expect((await signIn(box, ['--device'], { user: 'bo' })).status).toBe(0);
    expect((await succeed(box, CALL)).json.user).toBe('bo');
  });

  test('stores a client secret, and not in the profile', async () => {
    const { idp, box } = await profileWith(oauth('clientCredentials'));
    await fail(box, ['auth', 'login', '--client-id', 'robot', '--client-secret', 'mistyped'], 3, 'invalid_client');
    expect(box.read(box.profileFile)).not.toContain('auth"');
    await succeed(box, ['auth', 'login', '--client-id', 'robot', '--client-secret', '-'], {
      stdin: `${CLIENT_SECRET}\n`,
    });
    expect(box.read(box.profileFile)).not.toContain(CLIENT_SECRET);
    expireIn(box, -1000);
    expect((await succeed(box, CALL)).json).toEqual({ user: 'robot', scope: 'read' });
    expect(idp.grants).toHaveLength(2);
  });

  test('asks on a terminal, and takes a pasted redirect there', async (context) => {
    needProgram(context, 'script');
    const { box } = await profileWith(oauth('authorizationCode'));
    const running = box.terminal(['auth', 'login']);
    await answer(running, [
      [/Scopes to ask for/, ' openid'],
      [/OAuth client ID/, 'confidential'],
      [/its secret/, CLIENT_SECRET],
    ]);
    const [address] = await running.until(ADDRESS);
    running.child.stdin.write(`${await visit(address, { stopAtCallback: true })}\r`);
    const { status, stdout } = await running.done;
    expect({ status, stdout }).toEqual({ status: 0, stdout: expect.not.stringContaining(CLIENT_SECRET) });
    expireIn(box, -1000);
    expect((await succeed(box, CALL)).json.scope).toBe('read openid');
  });
});

test('a call on a terminal signs in by itself', async (context) => {
  needProgram(context, 'script');
  const idp = await startProvider();
  const box = withProfile(idp.api.url, { auth: sections(idp.issuer).oauth2_auth_code });
  const running = box.terminal([...CALL, '--no-pager']);
  await visit((await running.until(ADDRESS))[0]);
  expect(await running.done).toMatchObject({ status: 0, stdout: expect.stringContaining('ada') });
  await succeed(box, CALL);
});

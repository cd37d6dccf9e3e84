import { messageOf } from '../../base/errors';
import type { Host } from '../../base/host';
import { asTexts } from '../../base/loose';
import { readSlot } from '../keep';
import { isMissingSecret, noSecret, resolveSecret } from '../secret-ref';
import type { StoredCredential } from '../store';
import { discover, discoverAt, type Provider } from './discovery';
import { clientCredentials, refreshToken, revokeToken } from './grants';
import type { OAuthSettings, TokenPlace } from './slot';
import type { OAuthClient } from './token-request';

const REVOCATION_TIMEOUT_MS = 10_000;

const ENDPOINT_OF_FLOW = {
  clientCredentials: 'tokenUrl',
  authorizationCode: 'authorizationUrl',
  deviceCode: 'deviceAuthorizationUrl',
} as const;

async function clientField(
  host: Host,
  settings: OAuthSettings,
  place: TokenPlace,
  field: 'client_id' | 'client_secret',
): Promise<string | undefined> {
  const isPublic = field === 'client_id';
  const ref = isPublic ? settings.clientId : settings.clientSecret;
  if (!ref) return undefined;
  const { owner, allowExec, signInCommand } = place;
  const label = `the client ${isPublic ? 'ID' : 'secret'} of ${owner}`;
  const options = { label, isPublic, allowExec, signInCommand, signal: settings.signal };
  return place.resolve?.(ref, options, field) ?? resolveSecret(host, ref, options);
}

function discoverProvider(host: Host, settings: OAuthSettings): Promise<Provider> | undefined {
  if (settings.discoveryUrl) return discoverAt(host, settings.discoveryUrl, settings);
  return settings.issuer ? discover(host, settings.issuer, { ...settings, openIdFirst: true }) : undefined;
}

/** With no scopes chosen, asks an OpenID provider for a sign-in that lasts. */
function usualScopes({ metadata }: Provider): string[] {
  return ['openid', ...asTexts(metadata.scopes_supported).filter((scope) => scope === 'offline_access')];
}

async function clientFor(host: Host, settings: OAuthSettings, place: TokenPlace): Promise<OAuthClient> {
  const clientId = await clientField(host, settings, place, 'client_id');
  const clientSecret = await clientField(host, settings, place, 'client_secret');
  const isComplete = settings.tokenUrl && settings[ENDPOINT_OF_FLOW[settings.flow]];
  const provider = isComplete ? undefined : await discoverProvider(host, settings);
  const named = Object.fromEntries(Object.entries(settings).filter(([, value]) => value !== undefined));
  const tokenUrl = settings.tokenUrl ?? provider?.tokenUrl;
  if (!tokenUrl)
    throw noSecret(`No token endpoint is known for ${place.owner}`, 'Name it, or an issuer, in its settings.');
  const isUnscoped = provider && settings.flow !== 'clientCredentials' && !settings.scopes?.length;
  const scopes = isUnscoped ? usualScopes(provider) : settings.scopes;
  return {
    ...provider,
    ...named,
    issuer: provider?.issuer ?? settings.issuer,
    tokenUrl,
    clientId,
    clientSecret,
    scopes,
  };
}

export async function runFlow(
  host: Host,
  settings: OAuthSettings,
  place: TokenPlace,
  lapsed?: StoredCredential,
): Promise<StoredCredential> {
  const { owner, signInCommand, interactive } = place;
  if (settings.flow !== 'clientCredentials' && !interactive) {
    throw noSecret(
      lapsed ? `The sign-in of ${owner} has expired` : `There is no sign-in for ${owner}`,
      `Run: ${signInCommand}`,
    );
  }
  const client = await clientFor(host, settings, place);
  if (settings.flow === 'clientCredentials') return clientCredentials(host, client);
  if (settings.flow === 'deviceCode') return (await import('./device-code')).deviceCode(host, client);
  const [{ withCallback }, { authorizationCode }] = await Promise.all([
    import('../callback'),
    import('./authorization-code'),
  ]);
  return withCallback(host, settings, (callback) => authorizationCode(host, client, callback));
}

/** What a stored token does not record of its client. One that specli stored records nothing. */
async function restOfClient(
  host: Host,
  settings: OAuthSettings,
  place: TokenPlace,
  stored: StoredCredential,
): Promise<Partial<OAuthClient>> {
  if (!stored.oauth?.tokenUrl) return clientFor(host, settings, place);
  const { tls, timeoutMs, assertion } = settings;
  return { tls, timeoutMs, assertion, clientSecret: await clientField(host, settings, place, 'client_secret') };
}

export async function refreshWith(
  host: Host,
  settings: OAuthSettings,
  place: TokenPlace,
  stored: StoredCredential,
): Promise<StoredCredential | undefined> {
  const client = await restOfClient(host, settings, place, stored);
  try {
    return await refreshToken(host, stored, client);
  } catch (error) {
    if (!isMissingSecret(error)) throw error;
    // A machine needs no refresh token: it can ask anew.
    if (settings.flow === 'clientCredentials') return undefined;
    throw noSecret(
      `Cannot renew the sign-in of ${place.owner}: ${error.message}`,
      `Try again, or run: ${place.signInCommand}`,
    );
  }
}

/** Tells the provider that a sign-in is over, if it has a place for that. A failure does not stop the sign-out. */
export async function revokeStored(host: Host, settings: OAuthSettings, place: TokenPlace): Promise<void> {
  try {
    const stored = await readSlot(host, place);
    if (!stored?.oauth?.revocationUrl) return;
    const client = await restOfClient(host, { ...settings, timeoutMs: REVOCATION_TIMEOUT_MS }, place, stored);
    if (!(await revokeToken(host, stored, client))) host.warn('The provider did not revoke the token.');
  } catch (error) {
    host.warn(`The token was not revoked: ${messageOf(error)}`);
  }
}

// The `secrets` of `.cli.json`, as credentials for a service's calls.
import { PosternError } from '../base/errors';
import type { Host } from '../base/host';
import type { Credential } from '../base/http/message';
import { getOwn } from '../base/json';
import { MASK } from '../base/secrets';
import { shellQuote } from '../base/text';
import type { SecurityAlternative, SecurityScheme, Server } from '../catalog/tool';
import { type CredentialNeed, type CredentialSource, credentialFor, type Grant, schemeNamed } from './credentials';
import { alternativesOf, isOptional } from './given';
import { keptCredential, type Slot } from './keep';
import { type OAuthSettings, oauthSlot, setupMark } from './oauth/slot';
import { originOf, originsOf, wrongOrigin } from './origins';
import { isMissingSecret, noSecret, resolveSecret, type SecretRef } from './secret-ref';
import { type CredentialStore, folderStore, memoryStore } from './store';

/** An OAuth block of `.cli.json`. */
export interface OAuthBlock {
  mode?: 'clientCredentials' | 'authorizationCode' | 'deviceCode';
  issuer?: string;
  authorizationURL?: string;
  tokenURL?: string;
  clientId?: SecretRef;
  clientSecret?: SecretRef;
  scopes?: readonly string[];
  audience?: string;
  interactive?: boolean;
  callbackPort?: number;
  redirectURI?: string;
  tokenStorage?: 'instance' | 'memory';
}

export type ProjectSecret = SecretRef | ({ type: 'oauth2' } & OAuthBlock);

export interface ProjectSecrets {
  secrets: Readonly<Record<string, ProjectSecret>>;
  /** `policy.allowExecSecrets`. */
  allowExec: boolean;
  /** The instance's `oauth/` folder. */
  tokenFolder: string;
}

export interface ServiceSecrets extends ProjectSecrets {
  serviceId: string;
  /** Servers that the configuration gives the service, beyond those of its spec. */
  servers?: readonly Server[];
}

let inMemory: CredentialStore | undefined;

/** The block's own endpoints come first, then those of the spec's flow, then discovery. */
export function settingsOf(block: OAuthBlock, scheme?: SecurityScheme, scopes: readonly string[] = []): OAuthSettings {
  const flow = block.mode ?? (block.clientSecret ? 'clientCredentials' : 'authorizationCode');
  const declared = scheme?.flows?.find(({ mode }) => mode === (flow === 'deviceCode' ? 'deviceAuthorization' : flow));
  return {
    flow,
    issuer: block.issuer,
    discoveryUrl: block.issuer ? undefined : scheme?.openIdConnectUrl,
    authorizationUrl: block.authorizationURL ?? declared?.authorizationUrl,
    deviceAuthorizationUrl: declared?.deviceAuthorizationUrl,
    tokenUrl: block.tokenURL ?? declared?.tokenUrl,
    refreshUrl: block.tokenURL ? undefined : declared?.refreshUrl,
    clientId: block.clientId,
    clientSecret: block.clientSecret,
    scopes: [...new Set([...(block.scopes ?? []), ...scopes])],
    parameters: block.audience ? { audience: block.audience } : undefined,
    callbackPort: block.callbackPort,
    redirectUri: block.redirectURI,
  };
}

export interface BlockUse {
  /** The block's key in `secrets`, or another name that is its alone. */
  name: string;
  /** What `auth login` takes to sign in with it. */
  target: string;
  interactive: boolean;
}

/** The token of an OAuth block. A person signs in once for all scopes; a machine gets a token for each set. */
export function blockSlot(
  host: Host,
  project: ProjectSecrets,
  block: OAuthBlock,
  settings: OAuthSettings,
  use: BlockUse,
): Slot {
  inMemory ??= memoryStore();
  const isMachine = settings.flow === 'clientCredentials';
  const setup = setupMark(isMachine ? settings : { ...settings, scopes: [] });
  const place = {
    store: block.tokenStorage === 'memory' ? inMemory : folderStore(host, project.tokenFolder),
    key: `secret:${use.name}#${setup}`,
    owner: `the secret "${use.name}"`,
    signInCommand: `postern auth login ${shellQuote(use.target)}`,
    allowExec: project.allowExec,
    interactive: use.interactive,
  };
  const slot = oauthSlot(host, settings, place);
  if (isMachine) return slot;
  const wanted = [...(settings.scopes ?? [])];
  return {
    ...slot,
    fits: (stored) =>
      slot.fits?.({ ...stored, setup: undefined }) !== false &&
      wanted.every((scope) => stored.askedScopes?.includes(scope)),
    async obtain(lapsed) {
      // The scopes add up, or two operations would take turns to sign each other out.
      const earlier = await place.store.get(place.key).catch(() => undefined);
      const scopes = [...new Set([...wanted, ...(earlier?.askedScopes ?? [])])];
      return { ...(await oauthSlot(host, { ...settings, scopes }, place).obtain(lapsed)), askedScopes: scopes };
    },
  };
}

/** A scheme's secret is the service's own, else the one that all services share. */
export function secretFor({ secrets, serviceId }: ServiceSecrets, scheme: string): [string, ProjectSecret] | undefined {
  const name = [`${serviceId}.${scheme}`, scheme].find((key) => getOwn(secrets, key));
  const secret = name && getOwn(secrets, name);
  return name && secret ? [name, secret] : undefined;
}

interface Turn {
  interactive: boolean;
  /** The grant that was answered with 401. */
  rejected?: Grant;
}

async function meet(
  host: Host,
  service: ServiceSecrets,
  need: CredentialNeed,
  alternative: SecurityAlternative,
  turn: Turn,
): Promise<Grant> {
  const { serviceId, allowExec } = service;
  const grant: Grant = { credentials: [], schemes: alternative.map(({ scheme }) => scheme) };
  for (const { scheme: key, scopes } of alternative) {
    const scheme = schemeNamed(need.schemes, key);
    const [name, secret] = secretFor(service, key) ?? [];
    if (!name || !secret) continue;
    const refused: Credential | undefined = turn.rejected?.credentials[grant.credentials.length];
    let value = MASK;
    if (!need.isPreview && secret.type === 'oauth2') {
      const interactive = turn.interactive && secret.interactive !== false;
      const settings = { ...settingsOf(secret, scheme, scopes), signal: need.signal };
      const slot = blockSlot(host, service, secret, settings, { name, target: serviceId, interactive });
      value = (await keptCredential(host, slot, refused?.secret)).secret;
      grant.renew = () => meet(host, service, need, alternative, { interactive: false, rejected: grant });
    } else if (secret.type !== 'oauth2' && !(need.isPreview && ['exec', 'osKeychain'].includes(secret.type))) {
      value = await resolveSecret(host, secret, { label: `the secret "${name}"`, allowExec, signal: need.signal });
    }
    // The secret of a client certificate is one PEM text, with the certificate and its key.
    if (scheme.type === 'mutualTLS') grant.tls = { cert: value, key: value };
    else grant.credentials.push(credentialFor(scheme, value));
    if (scheme.scheme === 'basic') host.secrets.add(value.slice(value.indexOf(':') + 1));
  }
  return grant;
}

/** Tries the operation's alternatives in order, first without a person and then with one. */
export function secretsSource(host: Host, service: ServiceSecrets): CredentialSource {
  return async (need) => {
    const { tool, schemes, url } = need;
    const alternatives = alternativesOf(tool, schemes, need.scheme);
    const scopesOf = (key: string, at: number): string[] =>
      (need.scheme ? tool.security.flat() : tool.security[at])?.find(({ scheme }) => scheme === key)?.scopes ?? [];
    const configured = alternatives
      .map((alternative, at) => alternative.map(({ key }) => ({ scheme: key, scopes: scopesOf(key, at) })))
      .filter((needs) => needs.some(({ scheme }) => secretFor(service, scheme)))
      .filter((needs) =>
        needs.every(({ scheme }) => secretFor(service, scheme) || schemeNamed(schemes, scheme).type === 'mutualTLS'),
      );
    if (configured.length === 0) return undefined;
    const origins = originsOf([...(service.servers ?? []), ...tool.servers]);
    if (!origins.includes(originOf(url) ?? '')) {
      const hint = 'Give a credential as a flag, or send without: --auth none';
      throw wrongOrigin(`the service "${service.serviceId}"`, origins, url, hint);
    }
    const faults = new Map<SecurityAlternative, PosternError>();
    for (const interactive of host.person && !isOptional(alternatives) ? [false, true] : [false]) {
      for (const alternative of configured) {
        const needsPerson = alternative.some(({ scheme }) => {
          const secret = secretFor(service, scheme)?.[1];
          return secret?.type === 'oauth2' && settingsOf(secret).flow !== 'clientCredentials';
        });
        if (interactive && !needsPerson) continue;
        try {
          return await meet(host, service, need, alternative, { interactive });
        } catch (error) {
          if (!isMissingSecret(error) && !(error instanceof PosternError && error.kind === 'no_answer')) throw error;
          faults.set(alternative, error);
        }
      }
    }
    if (isOptional(alternatives)) return undefined;
    throw summed(faults);
  };
}

function summed(faults: Map<SecurityAlternative, PosternError>): PosternError {
  const errors = [...faults.values()];
  const unanswered = errors.find((error) => error.kind === 'no_answer');
  const lines = [...faults].map(
    ([needs, { message }]) => `${needs.map(({ scheme }) => scheme).join(' and ')}: ${message}`,
  );
  const hints = new Set(errors.flatMap(({ hint }) => hint ?? []));
  return unanswered ?? noSecret(`This operation needs credentials. ${lines.join('; ')}`, [...hints].join('\n'));
}

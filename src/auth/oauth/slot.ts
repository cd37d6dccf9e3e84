// From OAuth settings to a token that is kept alive. The flows load only when the stored token will not do.
import { quickName } from '../../base/hash';
import type { Host } from '../../base/host';
import type { CallbackOptions } from '../callback';
import type { Slot } from '../keep';
import { peekSecret, type SecretOptions, type SecretRef } from '../secret-ref';
import type { CredentialStore } from '../store';
import type { OAuthClient } from './token-request';

export type OAuthFlowName = 'clientCredentials' | 'authorizationCode' | 'deviceCode';

/** Endpoints that are not named here are discovered, from `discoveryUrl` or else `issuer`. */
export interface OAuthSettings extends Partial<Omit<OAuthClient, 'clientId' | 'clientSecret'>>, CallbackOptions {
  flow: OAuthFlowName;
  discoveryUrl?: string;
  clientId?: SecretRef;
  clientSecret?: SecretRef;
}

export interface TokenPlace extends Pick<SecretOptions, 'allowExec'> {
  store: CredentialStore;
  key: string;
  /** Whose token it is, for messages, such as `the profile "dev"`. */
  owner: string;
  /** The command that signs in. */
  signInCommand: string;
  /** Whether a flow that needs a person may start. */
  interactive: boolean;
  /** Recorded with the token. */
  origins?: string[];
  /** Replaces `resolveSecret` for the client's ID and secret. */
  resolve?(ref: SecretRef, options: SecretOptions, field: 'client_id' | 'client_secret'): Promise<string>;
}

/** Changes with the endpoints and scopes. The two flows that sign a person in give the same token. */
export function setupMark({ flow, issuer, discoveryUrl, tokenUrl, scopes = [], parameters }: OAuthSettings): string {
  const isMachine = flow === 'clientCredentials';
  return quickName(JSON.stringify([isMachine, issuer, discoveryUrl, tokenUrl, scopes.toSorted(), parameters ?? {}]));
}

/** Give it to `keptCredential` for a token, or to `replaceCredential` to sign in anew. */
export function oauthSlot(host: Host, settings: OAuthSettings, place: TokenPlace): Slot {
  const { store, key, origins } = place;
  const setup = setupMark(settings);
  const flows = (): Promise<typeof import('./flows')> => import('./flows');
  return {
    store,
    key,
    isUnattended: settings.flow !== 'clientCredentials' && !place.interactive,
    fits(stored) {
      // A sign-in outlasts the variable that named its client.
      const clientId = peekSecret(host, settings.clientId);
      const isSameClient = !clientId || !stored.oauth?.clientId || stored.oauth.clientId === clientId;
      return isSameClient && (stored.setup ?? setup) === setup;
    },
    refresh: async (stored) => (await flows()).refreshWith(host, settings, place, stored),
    obtain: async (lapsed) => ({ ...(await (await flows()).runFlow(host, settings, place, lapsed)), setup, origins }),
  };
}

import { forgetProfile, revokeProfile } from '../../auth/profile/forget';
import { isOwnSource } from '../../auth/profile/parts';
import { describeSource } from '../../auth/profile/source-text';
import { accountOf } from '../../runtime/profile';
import { type AccountCommand, onProfile, reportDone } from './subject';

export const logout: AccountCommand = {
  usage: '[profile | service]',
  about: 'Removes what is stored for it, and has the provider revoke an OAuth token where it can.',
  examples: ['auth logout', 'auth logout work'],
  async act({ profile, api, signInCommand }, context) {
    const { host, io } = context;
    const account = accountOf(host, profile, api, signInCommand);
    await revokeProfile(host, account);
    const wasLoggedIn = await forgetProfile(host, profile.id);
    const words = wasLoggedIn ? `Signed out of "${profile.name}".` : `Nothing was stored for "${profile.name}".`;
    reportDone(context, words, { profile: profile.name, wasLoggedIn });
    const source = account.method?.kind === 'given' ? account.method.parts[0]?.source : undefined;
    if (source && !isOwnSource(account, source))
      io.warn(`Its calls still carry the credential from ${describeSource(source)}.`);
  },
};

export const command = onProfile(logout, 'logout');

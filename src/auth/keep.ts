// Keeps a credential alive: reuse it, else refresh it, else obtain another, and do that once among all processes.
import { PosternError } from '../base/errors';
import type { Host } from '../base/host';
import type { CredentialStore, StoredCredential } from './store';

export interface Slot {
  store: CredentialStore;
  key: string;
  /** False for a stored credential that was made for other settings. */
  fits?(stored: StoredCredential): boolean;
  /** Stands in while the store has nothing. */
  inherited?(): StoredCredential | undefined;
  /** Called only with a refresh token. Undefined means that the provider no longer honours it. */
  refresh?(stored: StoredCredential): Promise<StoredCredential | undefined>;
  /** `obtain` needs a person and there is none, so it can only fail: no lock is worth waiting for. */
  isUnattended?: boolean;
  /** Gets one from nothing, or throws. `lapsed` is the one that no longer works. */
  obtain(lapsed?: StoredCredential): Promise<StoredCredential>;
}

const EARLY_MS = 30_000;

const lastsFor = ({ expiresAt }: StoredCredential, time: number): boolean =>
  expiresAt === undefined || expiresAt - Date.now() > time;

export const isExpired = (stored: StoredCredential): boolean => !lastsFor(stored, 0);

/** Renewals under way in this process, which a busy server's calls share instead of queueing for the lock. */
const underWay = new Map<string, Promise<StoredCredential>>();

function accepted(
  host: Host,
  slot: Omit<Slot, 'obtain'>,
  stored: StoredCredential | undefined,
): StoredCredential | undefined {
  if (!stored?.secret || slot.fits?.(stored) === false) return undefined;
  host.secrets.add(stored.secret);
  host.secrets.add(stored.oauth?.refreshToken ?? '');
  return stored;
}

export async function readSlot(host: Host, slot: Omit<Slot, 'obtain'>): Promise<StoredCredential | undefined> {
  return accepted(host, slot, (await slot.store.get(slot.key)) ?? slot.inherited?.());
}

/** Once sent, a rotating refresh token is spent: even Ctrl-C waits until its successor is stored. */
async function refreshAndSave(host: Host, slot: Slot, stored: StoredCredential): Promise<StoredCredential | undefined> {
  const work = (async () => {
    const fresh = await slot.refresh?.(stored);
    // A token that is renewed before it is due was turned away by the server, so it is over too.
    const expiresAt = lastsFor(stored, EARLY_MS) ? Date.now() : stored.expiresAt;
    const spent = { ...stored, expiresAt, oauth: stored.oauth && { ...stored.oauth, refreshToken: undefined } };
    await slot.store.set(slot.key, fresh ?? spent);
    return fresh;
  })();
  const release = host.onInterrupt?.(async () => void (await work));
  return work.finally(release);
}

async function renew(host: Host, slot: Slot, seen: StoredCredential | undefined): Promise<StoredCredential> {
  const stored = await readSlot(host, slot);
  const isNews = stored && (stored.secret !== seen?.secret || stored.expiresAt !== seen.expiresAt);
  if (isNews && !isExpired(stored)) return stored;
  const refreshed = stored?.oauth?.refreshToken && slot.refresh && (await refreshAndSave(host, slot, stored));
  if (refreshed) return refreshed;
  const obtained = await slot.obtain(stored);
  await slot.store.set(slot.key, obtained);
  return obtained;
}

async function renewInTurn(host: Host, slot: Slot, seen: StoredCredential | undefined): Promise<StoredCredential> {
  let hasLock = false;
  try {
    return await slot.store.locked(slot.key, () => {
      hasLock = true;
      return renew(host, slot, seen);
    });
  } catch (error) {
    // Where nothing can be stored, a new token can still be used once. A refresh token must not be spent so.
    const isUnwritable = !hasLock && error instanceof PosternError && error.code === 'file_error';
    if (!isUnwritable || seen?.oauth?.refreshToken) throw error;
    const obtained = await slot.obtain(seen);
    host.warn(`The credential is not kept for the next call. ${error.message}`);
    return obtained;
  }
}

/** A credential that should work now. `rejected` is the secret that a server has just answered with 401. */
export async function keptCredential(host: Host, slot: Slot, rejected?: string): Promise<StoredCredential> {
  const atHand = accepted(host, slot, slot.store.peek?.(slot.key));
  if (atHand && atHand.secret !== rejected && lastsFor(atHand, EARLY_MS)) return atHand;
  const seen = await readSlot(host, slot);
  const usable = seen && seen.secret !== rejected && !isExpired(seen) ? seen : undefined;
  if (usable && lastsFor(usable, EARLY_MS)) return usable;
  if (slot.isUnattended && !seen?.oauth?.refreshToken) return usable ?? slot.obtain(seen);
  const name = `${slot.store.place} ${slot.key}`;
  const renewal = underWay.get(name) ?? renewInTurn(host, slot, seen).finally(() => underWay.delete(name));
  underWay.set(name, renewal);
  try {
    const renewed = await renewal;
    host.secrets.add(renewed.secret);
    return renewed;
  } catch (error) {
    // Renewing early is a precaution, and its failure need not fail the call.
    if (usable && !isExpired(usable) && error instanceof PosternError && error.code !== 'cancelled') return usable;
    throw error;
  }
}

/** Obtains a new credential whatever is stored, as a sign-in does. Meanwhile, calls can still renew the old one. */
export function replaceCredential(slot: Slot): Promise<StoredCredential> {
  const { store, key } = slot;
  return store.locked(`${key} sign-in`, async () => {
    const obtained = await slot.obtain();
    await store.locked(key, () => store.set(key, obtained));
    return obtained;
  });
}

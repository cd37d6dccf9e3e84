import { isAddress } from '../rules/address';
import { parseTarget, type Target, urlOf } from '../rules/target';
import { maskQuery } from '../run/record';
import { addressFault, resolutionFault, resolveHost } from './addresses';
import type { Exchange } from './exchange';

function targetOf(location: string, from: Target): Target | undefined {
  const written = Buffer.from(location, 'latin1').toString().replace(/#.*/s, '');
  // Clients differ on where a backslash leads.
  if (/^[^?]*\\/.test(written)) return undefined;
  try {
    return parseTarget(from.method, new URL(written, urlOf(from)).href);
  } catch {
    return undefined;
  }
}

async function faultOf({ guard, policy, agent, head }: Exchange, target: Target): Promise<string | undefined> {
  const { settings } = guard;
  const literalFault = addressFault(settings, target.host);
  if (literalFault) return literalFault;
  if (policy.rules.decide({ target, agent, headers: head.headers }).action === 'deny') return 'redirect_target_denied';
  if (!settings.blockPrivateAddresses || isAddress(target.host)) return undefined;
  return resolutionFault(settings, await resolveHost(target.host));
}

/** A redirect is judged and passed on, never followed. */
export async function checkRedirect(exchange: Exchange, status: number, location: string): Promise<void> {
  const target = targetOf(location, exchange.target);
  exchange.redirect = {
    status,
    location: maskQuery(location),
    target_host: target?.host ?? null,
    target_port: target?.port ?? null,
    target_scheme: target?.scheme ?? null,
    target_path: target ? target.path + maskQuery(target.search) : null,
  };
  const fault = target ? await faultOf(exchange, target) : 'redirect_target_denied';
  if (fault) exchange.deny(fault);
}

// A name is resolved once. Every address is checked, and only those are dialled.
import dns from 'node:dns';
import { networkInterfaces } from 'node:os';
import { canonicalAddress, isAddress, isPrivate } from '../rules/address';
import type { Settings } from '../run/settings';
import { Denial } from './denial';
import type { Exchange } from './exchange';

const PRIVATE = 'dns_resolved_private_range_blocked';

/** Empty if the name has no address. */
export function resolveHost(host: string): Promise<string[]> {
  if (isAddress(host)) return Promise.resolve([host]);
  return new Promise((resolve) =>
    dns.lookup(host, { all: true, verbatim: true }, (error, found) =>
      resolve(error ? [] : [...new Set(found.map(({ address }) => canonicalAddress(address)))]),
    ),
  );
}

/** The reason code for a host that is an address which the flags forbid. */
export function addressFault({ blockIpLiterals, blockPrivateAddresses }: Settings, host: string): string | undefined {
  if ((!blockIpLiterals && !blockPrivateAddresses) || !isAddress(host)) return undefined;
  return blockIpLiterals ? 'raw_ip_literal_blocked' : isPrivate(host) ? PRIVATE : undefined;
}

export function resolutionFault({ blockPrivateAddresses }: Settings, addresses: string[]): string | undefined {
  if (addresses.length === 0) return 'dns_resolution_failed';
  return blockPrivateAddresses && addresses.some(isPrivate) ? PRIVATE : undefined;
}

export async function addressesOf(exchange: Exchange): Promise<string[]> {
  if (exchange.addresses) return exchange.addresses;
  exchange.addresses = await resolveHost(exchange.target.host);
  exchange.ended('dns_resolution_ms');
  return exchange.addresses;
}

export async function checkResolution(exchange: Exchange): Promise<void> {
  const fault = resolutionFault(exchange.guard.settings, await addressesOf(exchange));
  if (fault) exchange.deny(fault);
}

function isOfThisMachine(address: string): boolean {
  if (/^(127\.|0\.|::1?$)/.test(address)) return true;
  return Object.values(networkInterfaces()).some((own) =>
    own?.some((one) => canonicalAddress(one.address) === address),
  );
}

/** Through the guard's own ports an agent could loop it, or reach the admin server. Not even a dry run allows that. */
export async function refuseOwnPorts(exchange: Exchange): Promise<void> {
  if ((await addressesOf(exchange)).some(isOfThisMachine))
    throw new Denial('own_port_blocked', { message: 'The target is the guard itself' });
}

import { getOwn, isRecord, setOwn } from '../../base/json';
import { asRecord, asTexts, type Loose } from '../../base/loose';
import type { Layer, Place } from './types';

export const MCP_FIELDS = ['transport', 'disabledTools', 'oauth'];
export const STDIO_FIELDS = ['command', 'args', 'env', 'envSecrets'];
export const HTTP_FIELDS = ['url', 'headers', 'headerSecrets'];

const WHOLE_VALUES = new Set([
  'refresh',
  'env',
  'envSecrets',
  'headers',
  'headerSecrets',
  'clientId',
  'clientSecret',
  'privateKey',
  'assertion',
]);

export function valueAt(content: unknown, place: Place): unknown {
  return place.reduce<unknown>(
    (value, key) => (Array.isArray(value) ? value[Number(key)] : getOwn(asRecord(value), String(key))),
    content,
  );
}

/** The keys right under `sources` are the user's own, and may be any word. */
function isReplacedWhole(place: Place): boolean {
  if (place[0] === 'secrets') return place.length === 2;
  return (place[0] === 'sources' || place[0] === 'runtime') && place.length > 2 && WHOLE_VALUES.has(`${place.at(-1)}`);
}

export function isUnited([top, field, , list]: Place): boolean {
  return top === 'curation'
    ? list !== undefined
    : top === 'policy' && (field === 'deny' || field === 'approvalRequired');
}

/** Once any scope has tightened these, no other can loosen them. */
export function isSticky([top, field]: Place, value: unknown): boolean {
  return (
    top === 'policy' && (field === 'approvals' ? value === 'operator' : field === 'approveWrites' && value === true)
  );
}

/** What the managed scope sets for these is final. */
export function isManagedFinal([top, field, inner]: Place): boolean {
  return top === 'policy' ? field === 'allowExecSecrets' : top === 'runtime' && field === 'server' && inner === 'auth';
}

/** The inherited fields that a new type of source or transport refuses. */
function refusedFields(place: Place, earlier: Loose, later: Loose): string[] {
  if (place[0] !== 'sources' || !later.type || later.type === earlier.type) return [];
  if (place.length === 2) return later.type === 'mcp' ? ['uri', 'location'] : MCP_FIELDS;
  if (place.length !== 3 || place[2] !== 'transport') return [];
  return later.type === 'stdio' ? HTTP_FIELDS : [...STDIO_FIELDS, 'cwd'];
}

function mergeValue(earlier: unknown, later: unknown, place: Place, managed: unknown): unknown {
  if (isUnited(place)) return [...new Set([...asTexts(earlier), ...asTexts(later)])];
  if (!isRecord(later) || isReplacedWhole(place)) {
    const isFinal = isSticky(place, earlier) || (isManagedFinal(place) && valueAt(managed, place) !== undefined);
    return isFinal ? earlier : later;
  }
  const inherited = asRecord(earlier);
  const refused = [...refusedFields(place, inherited, later)];
  // A server that is now started as a program has no sign-in.
  if (place.length === 2 && place[0] === 'sources' && asRecord(later.transport).type === 'stdio') refused.push('oauth');
  const merged = Object.fromEntries(Object.entries(inherited).filter(([key]) => !refused.includes(key)));
  for (const [key, value] of Object.entries(later)) {
    if (value !== undefined) setOwn(merged, key, mergeValue(getOwn(merged, key), value, [...place, key], managed));
  }
  return merged;
}

export function mergeLayers(layers: readonly Layer[]): Loose {
  let merged: unknown = {
    cli: undefined,
    mode: undefined,
    sources: {},
    services: {},
    policy: {},
    secrets: {},
    runtime: {},
  };
  let managed: unknown;
  for (const { scope, content } of layers) {
    merged = mergeValue(merged, content, [], managed);
    if (scope === 'managed') managed = merged;
  }
  return asRecord(merged);
}

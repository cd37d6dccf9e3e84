import { createHash, createHmac, timingSafeEqual } from 'node:crypto';
import { bracketed } from '../rules/target';
import type { Exchange } from './exchange';

const LEEWAY_S = 300;

const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

export const isSameSecret = (a: string, b: string): boolean => timingSafeEqual(digest(a), digest(b));

export const hmac = (secret: string, text: string): string => createHmac('sha256', secret).update(text).digest('hex');

function isValid({ head, target }: Exchange, secret: string, signature: string): boolean {
  const timestamp = head.headers.get('x-oag-timestamp') ?? '';
  if (!/^\d+$/.test(timestamp) || Math.abs(Date.now() / 1000 - Number(timestamp)) > LEEWAY_S) return false;
  const path = target.method === 'CONNECT' ? '' : target.raw.replace(/^(?!\/)/, '/');
  const written = /^(?:\w+:\/\/)?(\[.*?\]|[^:/?]+)/.exec(head.url)?.[1] ?? target.host;
  return [target.host, bracketed(target.host), written].some((host) =>
    isSameSecret(signature, `hmac-sha256=${hmac(secret, [target.method, host, path, timestamp].join('\n'))}`),
  );
}

/** The signature of a tunnel stands for the requests inside it that have none. */
export function checkSignature(exchange: Exchange, secret: string): void {
  const { head, guard, client } = exchange;
  const signature = head.headers.get('x-oag-signature');
  if (signature === undefined && (!guard.settings.requireSignedHeaders || client.tunnel?.isSigned)) return;
  exchange.isSigned = signature !== undefined && isValid(exchange, secret, signature);
  // The id is not signed, and whoever holds the shared secret can claim any: so it replaces no other.
  if (exchange.isSigned) exchange.agent ??= head.headers.get('x-oag-agent-id') || undefined;
  else {
    exchange.mayFill = false;
    exchange.deny('signature_invalid');
  }
}

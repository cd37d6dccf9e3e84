// A record's hash is the SHA-256 of its line without the last member, `hash`. That covers `prevHash`, and so every
// record before it. Hashing the bytes as written needs no canonical form of JSON.
import { sha256 } from '../base/hash';
import type { Head, Opening, Sealed } from '../state/log';

const HASH_MEMBER_LENGTH = ',"hash":""}'.length + 64;

/** Each body is a JSON object with at least one member. */
export function sealRecords(bodies: readonly string[], after: Head, opening?: Opening): Sealed {
  let { seq, hash } = after;
  const lines = bodies.map((body, at) => {
    const preface = opening && at === 0 ? `,${JSON.stringify(opening).slice(1, -1)}` : '';
    const open = `${body.slice(0, -1)}${preface},"seq":${++seq},"prevHash":"${hash}"`;
    hash = sha256(`${open}}`);
    return `${open},"hash":"${hash}"}`;
  });
  return { lines, head: { seq, hash } };
}

/** The hash that a sealed line should have. */
export function hashOfLine(line: string): string {
  return sha256(`${line.trimEnd().slice(0, -HASH_MEMBER_LENGTH)}}`);
}

import fs from 'node:fs';
import path from 'node:path';
import { expect } from 'vitest';
import { sandbox, specWith } from '../support/cli.mjs';

export const CALL = ['api', 'me', 'list'];
export const ADDRESS = /http:\S+redirect_uri=\S+(?=\s)/;

export function meSpec(url, schemes) {
  const security = schemes && Object.keys(schemes).map((key) => ({ [key]: [] }));
  return specWith({ '/me': { get: { operationId: 'getMe' } } }, url, {
    security,
    components: { securitySchemes: schemes },
  });
}

/** A sandbox whose only profile, `shop`, is in postern's folder. */
export function withProfile(url, profile = {}, { spec = meSpec(url), env } = {}) {
  const box = sandbox({ 'api.json': spec }, { POSTERN_KEYCHAIN: 'off', ...env });
  box.profileFile = path.join(box.home, '.config/postern/profiles/shop.json');
  box.store = path.join(box.home, '.local/state/postern/credentials');
  box.setProfile = (fields) =>
    box.write({
      [path.relative(box.dir, box.profileFile)]: { spec: path.join(box.dir, 'api.json'), base_url: url, ...fields },
    });
  box.setProfile(profile);
  return box;
}

export async function succeed(box, argv, options) {
  const result = await box.run(argv, options);
  expect(result.status, `${argv.join(' ')}: ${result.stderr}`).toBe(0);
  return result;
}

export async function fail(box, argv, status, words, options) {
  const result = await box.run(argv, options);
  expect({ status: result.status, stderr: result.stderr }).toEqual({ status, stderr: expect.stringContaining(words) });
  return result;
}

/** Moves the end of the stored token, as the passing of time would. */
export function expireIn(box, milliseconds) {
  const name = fs.readdirSync(box.store).find((file) => /^profile-shop-[\da-f]{16}\.json$/.test(file));
  const entry = JSON.parse(fs.readFileSync(path.join(box.store, name), 'utf8'));
  entry.value.expiresAt = Date.now() + milliseconds;
  fs.writeFileSync(path.join(box.store, name), JSON.stringify(entry));
}

/** The files under a folder that hold a text, as it is or in Base64. */
export function filesHolding(folder, text) {
  const spellings = [text, Buffer.from(text).toString('base64').replace(/=+$/, '')];
  return fs
    .readdirSync(folder, { recursive: true })
    .filter((name) => fs.lstatSync(path.join(folder, name)).isFile())
    .filter((name) => spellings.some((spelling) => fs.readFileSync(path.join(folder, name)).includes(spelling)));
}

/** Answers each prompt on a terminal once its question shows. */
export async function answer(running, exchanges) {
  for (const [question, reply] of exchanges) {
    await running.until(question);
    running.child.stdin.write(`${reply}\r`);
  }
}

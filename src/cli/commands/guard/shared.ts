// What every guard command has in common: where its policy is, and the shape of its JSON.
import { join } from 'node:path';
import { badInput, PosternError } from '../../../base/errors';
import type { PolicySource } from '../../../guard/policy/load';
import type { PlainCommand } from '../../command';
import type { Context } from '../../context';
import type { FlagSet, Flags } from '../../flags';

export const POLICY_FLAGS: FlagSet = {
  policy: { value: 'FILE', about: 'the policy or bundle' },
  'config-dir': { value: 'DIR', about: 'the folder of policy.yaml, secrets/ and logs/' },
  'policy-public-key': { value: 'FILE', about: 'load only a bundle signed by this Ed25519 key' },
  'policy-require-signature': { about: 'refuse to go on without --policy-public-key' },
};

export function need(flags: Flags, name: string, example: string): string {
  const value = flags.text(name);
  if (!value) throw badInput(`--${name} is missing`, `Add --${name} ${example}`, 'missing_argument');
  return value;
}

export function policySource(flags: Flags, positional?: string): PolicySource {
  const folder = flags.text('config-dir');
  const path = flags.text('policy') ?? positional ?? (folder && join(folder, 'policy.yaml'));
  if (!path)
    throw badInput(
      'No policy is named',
      'Add --policy FILE or --config-dir DIR. `guard init` writes one.',
      'missing_argument',
    );
  const publicKeyPath = flags.text('policy-public-key');
  if (flags.on('policy-require-signature') && !publicKeyPath)
    throw badInput('--policy-require-signature needs a key', 'Add --policy-public-key FILE', 'invalid_argument');
  return { path, publicKeyPath };
}

/** One line of JSON under `--json`, else the text. */
export function answer({ io }: Context, json: object, text: string): void {
  if (io.json) io.print(JSON.stringify({ ok: true, ...json }));
  else if (text) io.print(text);
}

const KEPT_CODES = /^(unknown_command|missing_argument|invalid_argument|config_error|policy_validation_failed)$/;

function errorCode({ code, kind, message }: PosternError): string {
  if (KEPT_CODES.test(code)) return code;
  if (code === 'file_error' || code === 'cannot_listen') return 'io_error';
  if (kind !== 'bad_input') return 'command_failed';
  if (/needs (a value|more arguments)$/.test(message)) return 'missing_argument';
  return ['bad_input', 'unknown_flag', 'invalid_target'].includes(code) ? 'invalid_argument' : 'config_error';
}

/** Scripts written for OAG read `ok` and `error_code`. */
export function reword(failure: PosternError): PosternError {
  const code = errorCode(failure);
  return new PosternError(failure.kind, failure.message, {
    code,
    hint: failure.hint,
    data: { ok: false, error_code: code },
  });
}

export const guardCommand = (command: PlainCommand): PlainCommand => ({ ...command, reword });

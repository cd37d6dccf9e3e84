import { badInput, fileError, PosternError } from '../base/errors';

export function newerFormat(what: string): PosternError {
  return badInput(`${what} was written by a newer postern`, 'Update with: postern self-update', 'newer_format');
}

export function unwritableLog(path: string, error: unknown): PosternError {
  if (error instanceof PosternError && error.code !== 'file_error') return error;
  const cause = error instanceof PosternError ? error.cause : error;
  const { message, hint } = fileError('write the audit log', path, cause);
  return new PosternError('bad_input', message, {
    code: 'audit_unavailable',
    hint: `No call is made without its record. ${hint}`,
    cause,
  });
}

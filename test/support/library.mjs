// The built library, by the names that the package exports.
import { createRequire } from 'node:module';
import path from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { sandbox } from './cli.mjs';

const require = createRequire(import.meta.url);

export const library = require('postern');
export const aiTools = () => require('postern/ai/tools');

/** A sandbox whose home is also this process's, since the library runs here. `at` gives a file's full path. */
export function librarySandbox(files) {
  const box = sandbox(files);
  vi.stubEnv('HOME', box.home);
  for (const name of Object.keys(process.env).filter((key) => /^(XDG|POSTERN)_/.test(key))) vi.stubEnv(name, undefined);
  onTestFinished(() => void vi.unstubAllEnvs());
  return { ...box, at: (name) => path.join(box.dir, name) };
}

// npm runs this before it packs the package, and when it installs it from git.
import { lstatSync, mkdirSync, realpathSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';
import { root, setUp } from './project.mjs';

/**
 * For `npm install -g git+…`, npm prepares a temporary clone with an inner install that inherits global mode, and so
 * links the clone into the global folder. It then unpacks through that link and deletes the clone. An empty folder in
 * the link's place lets the real files land.
 */
function unlinkTemporaryClone() {
  const { npm_config_global: isGlobal, npm_config_global_prefix: prefix, _PACOTE_NO_PREPARE_: isInner } = process.env;
  if (isGlobal !== 'true' || isInner || !prefix || !/[\\/]git-clone[^\\/]*$/.test(root)) return;
  const installed = join(prefix, process.platform === 'win32' ? '' : 'lib', 'node_modules', 'postern');
  if (
    !lstatSync(installed, { throwIfNoEntry: false })?.isSymbolicLink() ||
    realpathSync(installed) !== realpathSync(root)
  )
    return;
  unlinkSync(installed);
  mkdirSync(installed);
}

setUp();
unlinkTemporaryClone();

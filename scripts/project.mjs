// Set-up that runs before anything is installed, so it uses Node alone.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = dirname(dirname(fileURLToPath(import.meta.url)));

const readJson = (path) => JSON.parse(readFileSync(join(root, path), 'utf8'));

/** Changes whenever the bundle would. */
export function sourceHash() {
  const sources = readdirSync(join(root, 'src'), { recursive: true }).map((name) => join('src', name));
  const hash = createHash('sha256');
  for (const name of [
    ...sources.sort(),
    'package.json',
    'package-lock.json',
    'scripts/build.mjs',
    'scripts/to-commonjs.mjs',
  ]) {
    if (statSync(join(root, name), { throwIfNoEntry: false })?.isFile())
      hash.update(name).update(readFileSync(join(root, name)));
  }
  return hash.digest('hex').slice(0, 16);
}

/** Runs a step with its output on standard error, which leaves standard output to the command that follows. */
function runStep(command, args) {
  const { status } = spawnSync(command, args, {
    cwd: root,
    stdio: ['ignore', 2, 2],
    shell: process.platform === 'win32',
  });
  if (status !== 0) process.exit(status ?? 1);
}

function isInstalled() {
  return Object.entries(readJson('package.json').devDependencies).every(([name, version]) => {
    const manifest = join('node_modules', name, 'package.json');
    return existsSync(join(root, manifest)) && (version.startsWith('file:') || readJson(manifest).version === version);
  });
}

/** Installs and builds, each only if it is needed. */
export function setUp() {
  // The flags undo what an outer `npm install -g` or `--omit=dev` passes down through the environment.
  if (!isInstalled())
    runStep('npm', [
      'ci',
      '--global=false',
      '--prefix',
      root,
      '--include=dev',
      '--ignore-scripts',
      '--no-audit',
      '--no-fund',
      '--loglevel=error',
      '--dry-run=false',
    ]);
  const built = join(root, 'dist/build-id');
  if (!existsSync(built) || readFileSync(built, 'utf8') !== sourceHash())
    runStep(process.execPath, ['scripts/build.mjs']);
}

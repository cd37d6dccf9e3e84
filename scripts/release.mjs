// Builds a release: the npm tarball, postern as an executable for each target, their checksums, and the feed that
// `postern self-update` reads.
//
//   npm run release -- [--out DIR] [--target linux-arm64]... [--update-source URL]
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { basename, join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { root } from './project.mjs';

const { values: flags } = parseArgs({
  options: {
    out: { type: 'string', default: join(root, 'out') },
    target: { type: 'string', multiple: true },
    'update-source': { type: 'string', default: '' },
  },
});
const out = resolve(flags.out);
const { scripts, devDependencies, ...manifest } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

/** Without scripts, it installs with no build and no warning. */
function pack() {
  const staging = mkdtempSync(join(tmpdir(), 'postern-release-'));
  try {
    for (const name of [...manifest.files, 'README.md', 'LICENSE'].filter((file) => existsSync(join(root, file))))
      cpSync(join(root, name), join(staging, name), { recursive: true });
    writeFileSync(join(staging, 'package.json'), `${JSON.stringify(manifest, null, 2)}\n`);
    writeFileSync(join(staging, 'dist/update-source'), flags['update-source']);
    const args = ['pack', '--pack-destination', out, '--loglevel=error'];
    return join(out, execFileSync('npm', args, { cwd: staging, encoding: 'utf8' }).trim());
  } finally {
    rmSync(staging, { recursive: true });
  }
}

mkdirSync(out, { recursive: true });
const { compilePostern } = createRequire(import.meta.url)('../dist/binary.js');
const paths = [pack()];
try {
  for (const target of flags.target ?? [undefined])
    paths.push(await compilePostern(root, out, target, flags['update-source']));
} catch (error) {
  console.error(`error: ${error.message}\n${error.hint ?? ''}`);
  process.exit(1);
}

const assets = paths.map((path) => ({
  name: basename(path),
  sha256: createHash('sha256').update(readFileSync(path)).digest('hex'),
}));
const sums = assets.map(({ name, sha256 }) => `${sha256}  ${name}\n`).join('');
writeFileSync(join(out, 'SHA256SUMS'), sums);
writeFileSync(
  join(out, 'release.json'),
  `${JSON.stringify({ format_version: 1, version: manifest.version, assets }, null, 2)}\n`,
);
process.stdout.write(sums);

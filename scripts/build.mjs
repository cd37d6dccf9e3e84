// Bundles src/ into dist/: CommonJS, since it starts faster, in chunks that load on first use.
import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join, relative } from 'node:path';
import { build } from 'esbuild';
import { licenceText } from './licences.mjs';
import { root, sourceHash } from './project.mjs';
import { toCommonJs } from './to-commonjs.mjs';

const ENTRIES = {
  main: 'src/cli/main.ts',
  // What `compile` and `build generate` make starts here.
  program: 'src/cli/program/start.ts',
  // The package's exports. Their declarations are written by hand, in types/.
  index: 'src/library/index.ts',
  'ai-tools': 'src/library/ai-tools.ts',
  // For scripts/release.mjs.
  binary: 'src/ship/binary.ts',
};

// What every call needs goes into one chunk. Whatever this imports statically is paid for by every command.
const HOT_ROOTS = ['src/cli/main.ts'];
const HOT_BUILTINS = new Set(['node:fs', 'node:path', 'node:buffer']);

const { version } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
const buildId = sourceHash();
const common = {
  absWorkingDir: root,
  bundle: true,
  platform: 'node',
  target: 'node20',
  external: ['ai'],
  mainFields: ['module', 'main'],
  define: { __VERSION__: JSON.stringify(version), __BUILD_ID__: JSON.stringify(buildId) },
  legalComments: 'none',
  logLevel: 'warning',
  outdir: 'dist',
  write: false,
  metafile: true,
};

async function hotFiles() {
  const skipLazy = {
    name: 'skip-lazy',
    setup: (plugin) =>
      plugin.onResolve({ filter: /./ }, ({ kind }) => (kind === 'dynamic-import' ? { external: true } : undefined)),
  };
  const { metafile } = await build({ ...common, entryPoints: HOT_ROOTS, format: 'esm', plugins: [skipLazy] });
  for (const [file, { imports }] of Object.entries(metafile.inputs)) {
    const costly = imports.find(
      ({ path, kind }) =>
        kind === 'import-statement' &&
        (path.includes('node_modules') || (path.startsWith('node:') && !HOT_BUILTINS.has(path))),
    );
    if (costly)
      throw new Error(
        `${file} is on the hot path and imports ${costly.path}; load it with import() or base/builtins.ts`,
      );
  }
  return new Set(Object.keys(metafile.inputs));
}

// esbuild groups files by which entries reach them. If every lazy file reaches all the hot ones, those stay together.
function keepTogether(hot) {
  const imports = HOT_ROOTS.map((file) => `\nimport ${JSON.stringify(join(root, file))};`).join('');
  const load = ({ path }) => {
    const file = relative(root, path);
    return file.startsWith('src/') && (!hot.has(file) || HOT_ROOTS.includes(file))
      ? { contents: readFileSync(path, 'utf8') + imports, loader: 'ts' }
      : undefined;
  };
  return { name: 'keep-together', setup: (plugin) => plugin.onLoad({ filter: /\.ts$/ }, load) };
}

// esbuild splits only ES modules, so each chunk is converted afterwards.
const chunks = await build({
  ...common,
  entryPoints: ENTRIES,
  format: 'esm',
  splitting: true,
  chunkNames: '[name]-[hash]',
  plugins: [keepTogether(await hotFiles())],
});
const boot = await build({ ...common, entryPoints: ['src/start/boot.ts'], format: 'cjs' });

const staging = join(root, `dist.${process.pid}`);
mkdirSync(staging);
await Promise.all(
  [...chunks.outputFiles, ...boot.outputFiles].map(async ({ path, text }) => {
    const code = await toCommonJs(text, { isPublic: /[\\/](index|ai-tools)\.js$/.test(path) });
    writeFileSync(join(staging, basename(path)), code);
  }),
);
writeFileSync(join(staging, 'THIRD-PARTY-LICENSES.txt'), licenceText(Object.keys(chunks.metafile.inputs)));
writeFileSync(join(staging, 'build-id'), buildId);
rmSync(join(root, 'dist'), { recursive: true, force: true });
renameSync(staging, join(root, 'dist'));

// Checks which folder of src/ may import which, and that no modules import each other in a circle at load time.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { cruise } from 'dependency-cruiser';
import { root } from './project.mjs';

const BOTTOM = ['base', 'catalog', 'state'];
const PARTS = [...BOTTOM, 'config', 'openapi', 'mcp', 'vault', 'policy', 'auth', 'audit'];

const MAY_IMPORT = {
  base: [],
  catalog: ['base'],
  state: ['base'],
  start: ['base'],
  demo: ['base'],
  config: BOTTOM,
  openapi: BOTTOM,
  mcp: BOTTOM,
  vault: [...BOTTOM, 'openapi'],
  policy: BOTTOM,
  auth: BOTTOM,
  audit: BOTTOM,
  runtime: PARTS,
  server: [...PARTS, 'runtime'],
  guard: [...PARTS, 'runtime'],
  ship: [...PARTS, 'runtime'],
  library: [...PARTS, 'runtime'],
  cli: [...PARTS, 'runtime', 'server', 'guard', 'ship', 'demo'],
};

process.chdir(root);
const forbidden = [
  ...Object.entries(MAY_IMPORT).map(([folder, allowed]) => ({
    name: `${folder}/ may import only ${allowed.join(', ') || 'itself'}`,
    from: { path: `^src/${folder}/` },
    to: { path: '^src/', pathNot: `^src/(${[folder, ...allowed].join('|')})/` },
  })),
  {
    name: 'circle',
    from: {},
    to: { circular: true, viaOnly: { dependencyTypesNot: ['type-only', 'dynamic-import', 'type-import'] } },
  },
];
const { output } = await cruise(['src'], {
  validate: true,
  ruleSet: { forbidden },
  tsPreCompilationDeps: true,
  includeOnly: '^src/',
});

const sources = readdirSync(join(root, 'src'), { recursive: true }).filter((name) => name.endsWith('.ts'));
const folders = new Set(sources.flatMap((name) => /^([^/\\]+)[/\\]/.exec(name)?.[1] ?? []));
const faults = [
  ...output.summary.violations.map(({ from, to, rule }) => `${from} imports ${to}: ${rule.name}`),
  ...[...folders].filter((folder) => !MAY_IMPORT[folder]).map((folder) => `src/${folder}/ has no rule`),
  // With a TypeScript that it cannot drive, the cruiser reads nothing and reports no fault.
  ...(output.summary.totalCruised < sources.length
    ? [`only ${output.summary.totalCruised} of ${sources.length} files were read`]
    : []),
];
console.log(faults.join('\n') || `The imports of ${sources.length} files keep to the layers.`);
process.exitCode = faults.length > 0 ? 1 : 0;

// `compile`, `build compile` and `build generate`: one pipeline, which ends in an executable or in a package.
import { basename, dirname, join, relative } from 'node:path';
import { alternativesOf } from '../../auth/given';
import { badInput } from '../../base/errors';
import { writeAtomically } from '../../base/files';
import { stringifyJson } from '../../base/json';
import { encodeKeyedFile } from '../../base/keyed-file';
import { isInside, userPath } from '../../base/paths';
import { Api } from '../../catalog/api';
import { specliKebab } from '../../catalog/names/specli';
import { baseUrlOf } from '../../openapi/wire/base-url';
import { compileProgram } from '../../ship/binary';
import { parseTarget } from '../../ship/bun';
import { installationOf, LICENCES, readBundle } from '../../ship/installation';
import { MANIFEST, type Manifest } from '../../ship/manifest';
import { generatePackage } from '../../ship/npm-package';
import { prepareApi } from '../../ship/prepare-api';
import { writeSkill } from '../../ship/skill/write';
import { pairsOf } from '../call/call-options';
import type { Exit, PlainCommand } from '../command';
import type { Context } from '../context';
import { BINARY_FLAGS, BUILD_FLAGS } from '../ship/build-flags';
import { type Plan, planOf } from '../ship/plan';
import { subjectAt } from '../ship/subjects';

interface Built {
  manifest: Manifest;
  index: Buffer;
  title: string;
}

/** Writes the result under `folder`, and gives its path. */
type Finish = (context: Context, built: Built, folder: string) => Promise<string>;

/** The name goes into paths, completion scripts and skills, so it holds no sign that a shell would read. */
function nameOf({ flags }: Context, plan: Plan, api: Api): string {
  const fromFile = flags.parsed('outfile', (path) => basename(path, '.exe'));
  const name = plan.text('name') ?? (specliKebab(api.info.title).slice(0, 60) || fromFile || 'api');
  if (/^[a-z\d][\w.-]{0,99}$/i.test(name)) return name;
  throw badInput(`"${name}" cannot be a command's name`, 'Give one of letters, digits, hyphens and dots with --name.');
}

/** A wrong default is refused now, and not on each user's machine. */
function checkDefaults(api: Api, manifest: Manifest): void {
  const { server, serverVariables = {}, scheme } = manifest;
  const tool = api.tool(api.entries()[0]?.key ?? '');
  if (!tool)
    throw badInput(`${api.info.title} has no operation to make a command of`, 'Check the spec, and any path rules.');
  if (scheme !== 'none') alternativesOf(tool, api.info.securitySchemes, scheme);
  if (Object.keys(serverVariables).length > 0 || (server && !server.includes('{')))
    baseUrlOf(api.info.servers, manifest);
}

const asBinary: Finish = async ({ flags, host, self }, { manifest: { name }, index }, folder) => {
  const installation = installationOf(self);
  const path = await compileProgram(host, installation, index, {
    outfile:
      flags.parsed('outfile', (given) => userPath(host.env, host.cwd, given)) ??
      join(folder, flags.on('onedir') ? name : '', name),
    target: flags.parsed('target', parseTarget),
    minify: flags.on('minify'),
    bytecode: flags.on('no-bytecode') ? false : flags.parsed('bytecode', (text) => text === 'true'),
    dotenv: !flags.on('no-dotenv'),
    keepSources: flags.on('no-clean'),
  });
  if (flags.on('onedir'))
    writeAtomically(join(dirname(path), LICENCES), (await readBundle(installation)).get(LICENCES) ?? '');
  return path;
};

const asPackage: Finish = async ({ flags, self }, built, folder) => {
  const path = join(folder, built.manifest.name);
  await generatePackage(installationOf(self), built, path, flags.on('force'));
  return path;
};

async function build(context: Context, spec: string | undefined, defaultFolder: string, finish: Finish): Exit {
  const { io, host, flags } = context;
  const plan = await planOf(context, spec);
  io.status('Reading the spec');
  const { records, notes, walkthroughs, exportStrings } = await prepareApi(
    host,
    plan.spec,
    plan.enrichment,
    plan.recipe,
  );
  for (const note of notes) io.note(note);
  const api = new Api(records);
  const manifest: Manifest = {
    name: nameOf(context, plan, api),
    version: plan.text('cli-version') ?? '1.0.0',
    server: plan.text('server'),
    serverVariables: Object.fromEntries(pairsOf(flags, 'server-var')),
    scheme: plan.text('auth'),
  };
  checkDefaults(api, manifest);

  const written = {
    strings: plan.path('export-strings'),
    skill: plan.path('generate-skill'),
    output: undefined as string | undefined,
  };
  if (written.strings) writeAtomically(written.strings, `${stringifyJson(exportStrings(), 2)}\n`);
  if (written.skill) {
    const subject = { ...subjectAt(manifest.name, api), hasServer: manifest.server !== undefined, walkthroughs };
    await writeSkill(host, subject, written.skill, manifest.name);
  }
  if (!flags.on('no-build')) {
    io.status(`Building ${manifest.name}`);
    const index = encodeKeyedFile(records.set(MANIFEST, manifest));
    written.output = await finish(
      context,
      { manifest, index, title: api.info.title },
      plan.path('output') ?? join(host.cwd, defaultFolder),
    );
  }

  if (io.json) return io.printJson({ name: manifest.name, version: manifest.version, ...written });
  const paths = Object.values(written).filter((path) => path !== undefined);
  for (const path of paths) io.print(`Wrote ${isInside(host.cwd, path) ? `./${relative(host.cwd, path)}` : path}`);
  if (paths.length === 0) io.note('Nothing was written: with --no-build, add --export-strings or --generate-skill.');
}

const shared = { usage: '[spec]', words: [0, 1] } as const;

const NEEDS_BUN =
  'The executable needs neither Node nor the spec. Compiling needs Bun, on PATH or as an @oven/bun-* package.';
const FROM_PROFILE = "Without a spec it builds the active profile, whose `build` section gives the flags' defaults.";

export const compile: PlainCommand = {
  ...shared,
  about: `${NEEDS_BUN}\nIt is written to ./out, and named after the spec's title.`,
  flags: { ...BUILD_FLAGS, ...BINARY_FLAGS },
  examples: [
    'compile openapi.yaml --name shop',
    'compile openapi.yaml --target bun-linux-arm64 --outfile out/shop-arm64',
  ],
  run: ({ words: [spec] }, context) => build(context, spec, 'out', asBinary),
};

export const buildCompile: PlainCommand = {
  ...compile,
  about: `${NEEDS_BUN}\n${FROM_PROFILE} It is written to ./dist.`,
  examples: [
    'build compile -p shop -n shop --source ./app',
    'build compile -p shop --export-strings strings.json --no-build',
  ],
  run: ({ words: [spec] }, context) => build(context, spec, 'dist', asBinary),
};

export const buildGenerate: PlainCommand = {
  ...shared,
  about: `The package has no dependency, and does all that a compiled executable does. It is written to ./NAME.\n${FROM_PROFILE}`,
  flags: BUILD_FLAGS,
  examples: ['build generate -p shop -n shop', 'build generate openapi.yaml -n shop --cli-version 2.1.0'],
  run: ({ words: [spec] }, context) => build(context, spec, '.', asPackage),
};

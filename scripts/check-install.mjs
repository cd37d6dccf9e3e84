// Installs the committed tree outside the checkout, in each documented way, and makes a real call with the result.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { root } from './project.mjs';

const scratch = mkdtempSync(join(tmpdir(), 'postern-install-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));
const ownEnv = Object.entries(process.env).filter(
  ([name]) => !/^npm_(lifecycle|package|config_(local_)?prefix)/.test(name),
);
const env = { ...Object.fromEntries(ownEnv), POSTERN_HOME: join(scratch, 'home'), npm_config_prefer_offline: 'true' };

function run(command, args, cwd) {
  const { status, stdout, stderr, error } = spawnSync(command, args, { cwd, env, encoding: 'utf8' });
  if (status !== 0) throw new Error(`${command} ${args.join(' ')} failed:\n${error ?? stderr}`);
  return stdout;
}

function expectCall(way, output) {
  if (!output.includes('Mend the drawbridge')) throw new Error(`${way}: the sample API did not answer:\n${output}`);
  console.log(`ok: ${way}`);
}

const [repository, clone] = [join(scratch, 'postern.git'), join(scratch, 'clone')];
run('git', ['init', '--quiet', '--bare', '--initial-branch=main', repository], scratch);
run('git', ['-C', repository, 'fetch', '--quiet', '--update-shallow', root, 'HEAD:main'], scratch);
run('git', ['clone', '--quiet', repository, clone], scratch);
expectCall('npm start, in a fresh clone', run('npm', ['start'], clone));
expectCall('npm start -- ARGS', run('npm', ['start', '--', '--demo', 'tasks', 'get', '1'], clone));

run('npm', ['pack', '--pack-destination', scratch], clone);
const tarball = join(
  scratch,
  readdirSync(scratch).find((name) => name.endsWith('.tgz')),
);
rmSync(clone, { recursive: true });

for (const [name, source] of Object.entries({ tarball, git: `git+file://${repository}` })) {
  const [prefix, project] = [join(scratch, `${name}-global`), join(scratch, `${name}-project`)];
  // The prefix is a setting here and not a flag, so that the command is the plain one.
  env.npm_config_prefix = prefix;
  run('npm', ['install', '-g', source], scratch);
  expectCall(`${name}, globally`, run(join(prefix, 'bin/postern'), ['--demo', 'tasks', 'get', '1'], scratch));
  if (!existsSync(join(prefix, 'lib/node_modules/postern/dist/THIRD-PARTY-LICENSES.txt')))
    throw new Error(`${name}: the licences are missing`);

  mkdirSync(project);
  writeFileSync(join(project, 'package.json'), '{"private": true}');
  run('npm', ['install', source], project);
  expectCall(
    `${name}, into a project`,
    run(join(project, 'node_modules/.bin/postern'), ['--demo', 'tasks', 'get', '1'], project),
  );
}

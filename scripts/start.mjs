import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { root, setUp } from './project.mjs';

setUp();
const args = process.argv.length > 2 ? process.argv.slice(2) : ['--demo'];
// npm runs scripts in the package's folder; paths on the line are meant from where the user stands.
const { status } = spawnSync(process.execPath, [join(root, 'bin/postern.js'), ...args], {
  cwd: process.env.INIT_CWD,
  stdio: 'inherit',
});
process.exit(status ?? 1);

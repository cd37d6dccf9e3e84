import fs from 'node:fs';
import path from 'node:path';
import { root } from './cli.mjs';

/** A folder of public data that is kept beside the project. Without it the test is skipped aloud, and in CI it fails. */
export function needData(context, name) {
  const folder = path.resolve(root, process.env.POSTERN_TEST_DATA ?? '../shared/data', name);
  if (fs.existsSync(folder)) return folder;
  if (process.env.CI) throw new Error(`${folder} is missing, and CI must run every test`);
  console.warn(`Skipped "${context.task.name}": ${folder} is missing; POSTERN_TEST_DATA names another place`);
  return context.skip();
}

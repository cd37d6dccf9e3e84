import path from 'node:path';
import { root } from './cli.mjs';

/** A folder of public data, which is not part of the project. The test is skipped aloud unless POSTERN_TEST_DATA is set. */
export function needData(context, name) {
  const { POSTERN_TEST_DATA: folder } = process.env;
  if (folder) return path.resolve(root, folder, name);
  console.warn(`Skipped "${context.task.name}": POSTERN_TEST_DATA does not name a folder that holds ${name}/`);
  return context.skip();
}

import { relative } from 'node:path';
import { isInside } from '../../base/paths';
import type { Context } from '../context';

export function printWritten({ io, cwd }: Context, paths: string[]): void {
  for (const path of paths) io.print(`Wrote ${isInside(cwd, path) ? `./${relative(cwd, path)}` : path}`);
}

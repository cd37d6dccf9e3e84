import { join } from 'node:path';
import { readTextIfPresent, writeAtomically } from '../base/files';
import type { Host } from '../base/host';
import { ownFolder } from '../base/paths';
import { DEMO_ORIGIN, DEMO_SPEC } from './spec';

const FILES: Record<string, unknown> = { 'openapi.json': DEMO_SPEC };

let port: Promise<number> | undefined;

/** A world of its own: the demo has its own home, so it neither reads nor changes the user's profiles, vaults or log. */
export function enterDemo(outer: Host): { host: Host; demoFolder: string } {
  const demoFolder = join(ownFolder(outer, 'state'), 'demo');
  for (const [name, content] of Object.entries(FILES)) {
    const [path, text] = [join(demoFolder, name), JSON.stringify(content, null, 2)];
    if (readTextIfPresent(path) !== text) writeAtomically(path, text);
  }
  const inherited = Object.entries(outer.env).filter(
    ([name]) => !/^(APIX|SPECLI|OPEN_CLI|XDG)_|^POSTERN_STATE$/.test(name),
  );
  const dial = async (origin: string): Promise<number | undefined> => {
    if (origin !== DEMO_ORIGIN) return undefined;
    port ??= import('./server').then(({ startDemoServer }) => startDemoServer(demoFolder));
    return port;
  };
  return {
    demoFolder,
    host: { ...outer, env: { ...Object.fromEntries(inherited), HOME: demoFolder, POSTERN_HOME: demoFolder }, dial },
  };
}

// Loads the bundle through V8 code caches, which Node 20 cannot do by itself. It is built alone, and kept tiny.
import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Script } from 'node:vm';
import { quickHash } from './base/hash';
import { ownFolder } from './base/paths';
import { BUILD_ID } from './base/version';

type Module = { exports: unknown };
type Wrapper = (
  exports: unknown,
  load: (name: string) => unknown,
  module: Module,
  filename: string,
  folder: string,
) => void;

// V8 checks only the length of the source, so the folder's name must pin the code, the engine and its flags.
const engine = `${process.version}-${process.arch}-${quickHash(`${process.env.NODE_OPTIONS} ${process.execArgv}`)}`;
const cacheFolder = join(ownFolder({ env: process.env, cwd: '.' }, 'cache'), 'code', `${BUILD_ID}-${engine}`);

// Every function of a small chunk is compiled at once, so that one cache serves all commands. Libraries stay lazy.
const LARGEST_EAGER = 200_000;
const UNUSED_FOR_MS = 7 * 24 * 3600 * 1000;

/** V8 may crash on damaged data. The file holds it twice, since comparing is far quicker than any checksum. */
function readCache(name: string): Buffer | undefined {
  try {
    const both = readFileSync(join(cacheFolder, name));
    const half = both.length / 2;
    return half > 0 && both.compare(both, 0, half, half) === 0 ? both.subarray(0, half) : undefined;
  } catch {
    return undefined;
  }
}

function makeCacheFolder(): boolean {
  try {
    if (mkdirSync(cacheFolder, { recursive: true, mode: 0o700 }) === undefined) return true;
    for (const other of readdirSync(dirname(cacheFolder)).map((name) => join(dirname(cacheFolder), name))) {
      if (Date.now() - statSync(other).mtimeMs > UNUSED_FOR_MS) rmSync(other, { recursive: true, force: true });
    }
    return true;
  } catch {
    return false;
  }
}

function writeCache(name: string, data: Buffer): void {
  const temporary = join(cacheFolder, `${name}.${process.pid}`);
  try {
    writeFileSync(temporary, Buffer.concat([data, data]));
    renameSync(temporary, join(cacheFolder, name));
  } catch {
    // A full disk only costs speed.
  }
}

function compile(name: string, filename: string): Script {
  const source = `(function(exports,require,module,__filename,__dirname){${readFileSync(filename, 'utf8')}\n})`;
  const cachedData = readCache(name);
  if (cachedData || !makeCacheFolder()) {
    const script = new Script(source, { filename, cachedData });
    // An empty file reads as no cache, so the next run makes a whole one.
    if (script.cachedDataRejected) writeCache(name, Buffer.alloc(0));
    return script;
  }
  const { setFlagsFromString } = process.getBuiltinModule('node:v8');
  if (source.length <= LARGEST_EAGER) setFlagsFromString('--no-lazy');
  const script = new Script(source, { filename });
  setFlagsFromString('--lazy');
  writeCache(name, script.createCachedData());
  return script;
}

const loaded = new Map<string, Module>();

/** Gives the exports of one of the bundle's files, such as `./main.js`. */
export function load(specifier: string): unknown {
  if (!specifier.startsWith('./')) return require(specifier);
  const name = specifier.slice(2);
  let module = loaded.get(name);
  if (!module) {
    module = { exports: {} };
    loaded.set(name, module);
    const filename = join(__dirname, name);
    (compile(name, filename).runInThisContext() as Wrapper)(module.exports, load, module, filename, __dirname);
  }
  return module.exports;
}

import { parseDuration } from '../../base/units';
import type { ServiceOptions } from '../../runtime/governed/service';
import { runOperationCommand, type Target } from '../call/operation-command';
import type { Exit } from '../command';
import { type Context, commandPrefix } from '../context';
import { nextWord, scanFlags } from '../flags';
import { viewFor } from '../governed';
import { OPENING_FLAGS, OWN_FLAGS } from '../own-flags';

/** A service of `.cli.json` as something to call, by its alias or its ID. */
export async function serviceTarget(context: Context, name: string, options: ServiceOptions = {}): Promise<Target> {
  const view = await viewFor(context);
  const timeoutMs = context.flags.parsed('timeout', parseDuration);
  const service = await view?.catalog.service(name, { timeoutMs, ...options });
  if (!view || !service) {
    const aliases = view?.catalog.sources.declared.map(({ id, alias = id }) => alias);
    const derived = await view?.catalog.sources.derivedNames();
    throw (await import('../own-help')).unknownCommand(context, name, [...(aliases ?? []), ...(derived ?? [])]);
  }
  let visible: Set<string> | undefined;
  return {
    service,
    caller: view,
    prefix: `${commandPrefix(context)} ${name}`,
    source: service.spec,
    isVisible(key) {
      visible ??= new Set(
        service.api.entries().flatMap((entry) => (view.isVisible(service.id, entry) ? entry.key : [])),
      );
      return visible.has(key);
    },
  };
}

/** The sample API needs no naming. After a configured service's alias, `--demo` may be an input of its own. */
async function meansDemo(argv: string[], context: Context, word: string): Promise<boolean> {
  if (context.demoFolder) return word !== 'demo';
  if (word === 'demo' || !scanFlags(argv, OPENING_FLAGS).on('demo')) return false;
  return !(await (await viewFor(context))?.catalog.service(word));
}

/** A line whose first word is no command of postern's. */
export async function runService(argv: string[], context: Context): Exit {
  const { word = '', before, after } = nextWord(argv, OWN_FLAGS);
  if (!(await meansDemo(argv, context, word)))
    return runOperationCommand(context, [...before, ...after], (opened) => serviceTarget(opened, word));
  return runOperationCommand(context, argv, async (opened) => ({
    ...(await serviceTarget(opened, opened.demoFolder ? 'demo' : word)),
    prefix: commandPrefix(opened),
  }));
}

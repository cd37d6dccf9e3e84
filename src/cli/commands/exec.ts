import { join } from 'node:path';
import { badInput } from '../../base/errors';
import { displayUrl, isHttpUrl } from '../../base/http/message';
import { shellQuote } from '../../base/text';
import { kebab } from '../../catalog/names/words';
import { openSpec } from '../../openapi/open';
import { callerFor } from '../call/caller';
import { runOperationCommand, type Target } from '../call/operation-command';
import type { OpenCommand } from '../command';
import { type Context, commandPrefix } from '../context';
import { nextWord, parseLine } from '../flags';
import { OWN_FLAGS } from '../own-flags';

/** A spec as something to call, with no set-up. Under `--demo`, the spec `demo` is the sample API's. */
export async function specTarget(context: Context, spec: string): Promise<Target> {
  const { host, demoFolder } = context;
  const api = await openSpec(host, demoFolder && spec === 'demo' ? join(demoFolder, 'openapi.json') : spec);
  return {
    service: { id: kebab(api.info.title) || 'api', api },
    caller: await callerFor(context),
    prefix: `${commandPrefix(context)} exec ${shellQuote(isHttpUrl(spec) ? displayUrl(spec) : spec)}`,
    source: spec,
  };
}

export const command: OpenCommand = {
  usage: '<spec> <resource> <action> [path values] [flags]',
  about:
    '<spec> is a path, a URL, or - for standard input. An operation can also be named by its operationId, or as\nMETHOD /path/{template}. Add --help after the spec, a resource or an action; __schema sums the spec up.',
  examples: [
    'exec openapi.yaml --help',
    'exec openapi.yaml pets create --name Rex --dry-run',
    "exec openapi.yaml GET '/pets/{id}' 7 --jq .name",
    '--demo exec demo tasks list',
  ],
  async runOpen(argv, context) {
    const { word: spec, before, after } = nextWord(argv, OWN_FLAGS);
    if (spec === undefined) {
      parseLine(argv, OWN_FLAGS, `${context.program} exec`);
      if (context.flags.on('help')) return (await import('../own-help')).printHelp(context, 'exec');
      throw badInput(
        'exec needs a spec: a path, a URL, or - for standard input',
        `See: ${context.program} exec --help`,
      );
    }
    // The sample API needs no naming.
    const isImplied = (context.demoFolder || after.includes('--demo')) && spec !== 'demo' && !/[./]|^-$/.test(spec);
    return runOperationCommand(context, isImplied ? argv : [...before, ...after], (opened) =>
      specTarget(opened, isImplied ? 'demo' : spec),
    );
  },
};

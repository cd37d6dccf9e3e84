// The one place where a command opens `.cli.json`.
import { badInput, type PosternError } from '../base/errors';
import { findConfigFiles } from '../config/project/files';
import type { CatalogOptions } from '../runtime/governed/catalog';
import type { Identity, View } from '../runtime/governed/view';
import { type Context, commandPrefix } from './context';

export function catalogOptions({ flags }: Context): CatalogOptions {
  return { config: flags.text('config'), instanceId: flags.text('instance-id'), stateDir: flags.text('state-dir') };
}

export function noConfiguration(context: Context, what = 'This command'): PosternError {
  const hint = `Make one with: ${commandPrefix(context)} init <spec>, or name one with --config.`;
  return badInput(`${what} needs a .cli.json, and there is none in ${context.cwd}`, hint, 'no_config');
}

/** The caller's view, or undefined if there is no configuration; finding that out costs a few stats. */
export async function viewFor(context: Context, identity?: Identity): Promise<View | undefined> {
  const { host, flags, env } = context;
  const options = catalogOptions(context);
  const files = findConfigFiles(host, options.config);
  const agentProfile = flags.text('agent-profile') ?? env.POSTERN_AGENT_PROFILE;
  if (files.present.length === 0) {
    // Whoever names a profile expects to be held to it.
    if (flags.has('agent-profile')) throw noConfiguration(context, `The agent profile "${agentProfile}"`);
    return undefined;
  }
  const { openCatalog } = await import('../runtime/governed/catalog');
  const sessionId = env.OPEN_CLI_AGENT_SESSION_ID || env.OPEN_CLI_TERMINAL_SESSION_ID || undefined;
  return (await openCatalog(host, options, files))?.view({
    mode: flags.text('mode'),
    agentProfile,
    sessionId,
    ...identity,
  });
}

export async function requireView(context: Context, identity?: Identity): Promise<View> {
  const view = await viewFor(context, identity);
  if (!view) throw noConfiguration(context);
  return view;
}

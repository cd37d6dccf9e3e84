import { badInput, PosternError } from '../../../base/errors';
import { getOwn } from '../../../base/json';
import { didYouMean } from '../../../base/suggest';
import { safetyOfMethod } from '../../../catalog/tool';
import { isDenial } from '../../../policy/decide';
import { mcpServerOf } from '../../../runtime/governed/open-mcp';
import { servicesAt } from '../../../runtime/governed/reach-mcp';
import type { View } from '../../../runtime/governed/view';
import type { McpServer } from '../../../runtime/mcp/server';
import type { Context } from '../../context';
import { noConfiguration, ownViewFor } from '../../governed';

/** Policy knows a `method` such as `resources/read` as a read-only tool, so that a rule about the whole server covers it. */
function refuseDenied(view: View, id: string, method: string): void {
  const decision = view.decide(id, { key: method, safety: safetyOfMethod('GET') });
  if (isDenial(decision)) {
    const { reasonCode: code, reason } = decision;
    throw new PosternError('refused', `${code}: ${id}:${method} is denied: ${reason}`, {
      code,
      hint: 'No flag or approval lifts this.',
    });
  }
}

/** `--url` and `--stdio` can name a server that `.cli.json` has too, and then its rules hold. */
export async function screenMethod(context: Context, { transport }: McpServer, method: string): Promise<void> {
  const view = await ownViewFor(context);
  if (view) for (const id of servicesAt(view.catalog, transport)) refuseDenied(view, id, method);
}

/** A server of `.cli.json`, by its ID or alias. */
export async function configuredServer(context: Context, name: string, method?: string): Promise<McpServer> {
  const view = await ownViewFor(context);
  if (!view) throw noConfiguration(context, '--service');
  const { catalog } = view;
  const servers = catalog.sources.declared.filter(
    ({ source }) => getOwn(catalog.config.sources, source)?.type === 'mcp',
  );
  const id = (servers.find(({ alias }) => alias === name) ?? servers.find((one) => one.id === name))?.id;
  const source = id === undefined ? undefined : getOwn(catalog.config.sources, id);
  if (id === undefined || source?.type !== 'mcp') {
    const known = servers.map((one) => one.id);
    throw badInput(
      `No MCP server is named "${name}"`,
      `${didYouMean(name, known)}The configuration has: ${known.join(', ') || 'none'}.`,
    );
  }
  if (method) refuseDenied(view, id, method);
  return mcpServerOf(catalog, id, source);
}

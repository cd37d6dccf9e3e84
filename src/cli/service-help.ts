import { PosternError } from '../base/errors';
import { getOwn } from '../base/json';
import { findConfigFiles } from '../config/project/files';
import type { Context } from './context';
import { section, twoColumns } from './layout';

/** The services of `.cli.json`, for the root help. It fetches and starts nothing, and a broken file does not stop it. */
export async function servicesSection({ host, flags }: Context): Promise<string> {
  const offline = { ...host, env: { ...host.env, POSTERN_OFFLINE: '1' }, warn: () => {} };
  try {
    const files = findConfigFiles(host, flags.text('config'));
    if (files.present.length === 0) return '';
    const { sources, config } =
      (await (await import('../runtime/governed/catalog')).openCatalog(offline, {}, files)) ?? {};
    const declared = (sources?.declared ?? []).map(({ id, alias = id, source }): [string, string] => [
      alias,
      getOwn(config?.sources, source)?.type === 'mcp'
        ? `Call a tool of the MCP server ${id}`
        : `Call an operation of ${id}`,
    ]);
    const derived = ((await sources?.derivedNames()) ?? []).map((id): [string, string] => [
      id,
      `Call an operation of ${id}`,
    ]);
    return section('Services of .cli.json', twoColumns([...declared, ...derived]));
  } catch (error) {
    if (!(error instanceof PosternError)) throw error;
    host.warn(error.message);
    return '';
  }
}

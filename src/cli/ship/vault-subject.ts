import { PosternError } from '../../base/errors';
import type { Host } from '../../base/host';
import { Api } from '../../catalog/api';
import { apiRecords } from '../../catalog/api-records';
import type { Tool } from '../../catalog/tool';
import { code } from '../../ship/skill/markdown';
import type { SkillSubject } from '../../ship/skill/subject';
import { operationFiles, type Version } from '../../vault/folders';
import { keyNaming, METADATA } from '../../vault/names';
import { MarkdownReader } from '../../vault/read/markdown-api';
import { orWarn, readPage } from '../../vault/read/page';
import { findPage, pasteableRoute, routeWord } from '../../vault/routes';
import { readSettings } from '../../vault/settings';
import { readSidecar } from '../../vault/sidecar';
import { isImported } from '../../vault/version-index';
import { type Context, commandPrefix } from '../context';

/** The whole of a version, with its replies, and the file of each operation by its key. */
async function readVersion(
  host: Host,
  version: Version,
): Promise<{ api: Api; files: Map<string, string>; auth?: string }> {
  if (isImported(version)) {
    const { description, files } = await readSidecar(host, version.folder);
    return { api: new Api(apiRecords(description, keyNaming)), files };
  }
  const reader = new MarkdownReader(host, version);
  const operations = operationFiles(version).flatMap(
    (file) => orWarn(host, () => ({ ...reader.operation(file), key: file })) ?? [],
  );
  const auth = operations[0] && reader.authOf(readPage(version, operations[0].key));
  return { api: reader.api(operations), files: new Map(operations.map(({ key }) => [key, key])), auth };
}

/** `name` is a namespace, with its version if it has several. Undefined if no vault has it. */
export async function vaultSubject(
  context: Context,
  name: string,
): Promise<(SkillSubject & { name: string }) | undefined> {
  const { host } = context;
  const settings = await readSettings(host);
  const found = await findPage({ host, settings }, name).catch((error: unknown) => {
    if (error instanceof PosternError && error.code !== 'ambiguous_route') return undefined;
    throw error;
  });
  if (found?.file !== METADATA) return undefined;
  const { version } = found;
  const { api, files, auth } = await readVersion(host, version);
  const start = commandPrefix(context);
  const fileOf = ({ key }: Tool): string => files.get(key) ?? '';
  const routeOf = (tool: Tool): string => routeWord(pasteableRoute(settings, version, fileOf(tool)));
  return {
    api,
    name: version.namespace,
    // A vault's groups are its folders.
    tools: api.tools().map((tool) => ({ ...tool, command: fileOf(tool).split('/') })),
    prefix: `${start} call`,
    nameOf: routeOf,
    search: (words) => `${start} search ${words} --no-auto-update`,
    peek: (tool) => `${start} peek ${routeOf(tool)}`,
    browse: `${start} ls ${routeWord(`${pasteableRoute(settings, version)}/RESOURCE`)}`,
    signIn: auth ? [`The vault describes its credentials as ${code(auth)}. Give them with \`--header\`.`] : [],
  };
}

import { PosternError } from '../base/errors';
import { isHttpUrl } from '../base/http/message';
import { getOwn } from '../base/json';
import type { Server } from '../catalog/tool';

const MOST_SPELLINGS = 1000;

export function originOf(url: string | undefined): string | undefined {
  return url && isHttpUrl(url) && !/^[^/]*\/\/[^/]*\{/.test(url) && URL.canParse(url) ? new URL(url).origin : undefined;
}

/** The origins that servers declare: a variable may take its default or a listed value, and nothing else. */
export function originsOf(servers: readonly Server[]): string[] {
  const urls = servers.flatMap(({ url, variables }) => {
    let spellings = [url];
    for (const [mark, name = ''] of url.matchAll(/\{([^{}]+)\}/g)) {
      const { default: usual, enum: listed = [] } = getOwn(variables, name) ?? {};
      const values = usual === undefined ? listed : [usual, ...listed];
      if (values.length === 0) continue;
      const filled = spellings.flatMap((text) => values.map((value) => text.replace(mark, () => value)));
      spellings = filled.slice(0, MOST_SPELLINGS);
    }
    return spellings;
  });
  return [...new Set(urls.flatMap((url) => originOf(url) ?? []))];
}

/** `owner` is whose credential it is, such as `the profile "dev"`. */
export function wrongOrigin(owner: string, origins: readonly string[], url: string, hint: string): PosternError {
  const home = origins.length > 0 ? `is for ${origins.slice(0, 3).join(', ')}` : 'is bound to no server';
  const message = `The credential of ${owner} ${home}, and was not sent to ${originOf(url)}`;
  return new PosternError('credentials_missing', message, { code: 'wrong_origin', hint });
}

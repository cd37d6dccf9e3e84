// What to build, from the flags and then the profile.
import { badInput } from '../../base/errors';
import { userPath } from '../../base/paths';
import type { Recipe } from '../../openapi/open';
import type { Enrichment } from '../../ship/prepare-api';
import type { Context } from '../context';

export interface Plan {
  spec: string;
  recipe?: Recipe;
  enrichment: Enrichment;
  /** A flag's text, else its default from the profile. */
  text(flag: string): string | undefined;
  path(flag: string): string | undefined;
}

export async function planOf({ flags, host, program }: Context, spec: string | undefined): Promise<Plan> {
  if (spec === undefined) throw badInput('Name a spec', `See: ${program} compile --help`);
  const text = (flag: string): string | undefined => flags.text(flag);
  const path = (flag: string): string | undefined => flags.parsed(flag, (given) => userPath(host.env, host.cwd, given));
  const folder = path('source');
  return {
    spec,
    text,
    path,
    enrichment: { source: folder ? { folder } : undefined, stringsFile: path('import-strings') },
  };
}

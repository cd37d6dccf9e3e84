import { basename, join } from 'node:path';
import { badInput } from '../../base/errors';
import { writeAtomically } from '../../base/files';
import type { Host } from '../../base/host';
import { mainPage } from './main-page';
import { apiReference, authSetup } from './references';
import type { SkillSubject } from './subject';

export interface WrittenSkill {
  name: string;
  files: string[];
}

/** The Agent Skills format allows up to 64 lower-case letters, digits and single hyphens. */
function skillName(text: string): string {
  const words =
    text
      .normalize('NFD')
      .replace(/\p{M}/gu, '')
      .toLowerCase()
      .match(/[a-z\d]+/g) ?? [];
  return words.join('-').slice(0, 64).replace(/-$/, '');
}

/** The format wants a skill named as its folder is, so `fallback` serves only a folder whose name says nothing. */
export async function writeSkill(
  host: Host,
  subject: SkillSubject,
  folder: string,
  fallback: string,
): Promise<WrittenSkill> {
  if (subject.tools.length === 0)
    throw badInput(
      `${subject.api.info.title} has no operation to teach`,
      'Check the spec, and any rules that hide operations.',
    );
  const own = skillName(basename(folder));
  const name = (/^(skills?(-output)?|out|dist)?$/.test(own) ? skillName(fallback) : own) || 'api';
  const { text, overflow } = await mainPage(subject, name);
  const pages = new Map([
    ['SKILL.md', text],
    ['references/api-reference.md', await apiReference(subject)],
    ['references/auth-setup.md', authSetup(subject)],
  ]);
  if (overflow) pages.set('references/workflows.md', overflow);
  for (const [file, content] of pages) writeAtomically(join(folder, file), `${host.secrets.mask(content)}\n`);
  return { name, files: [...pages.keys()].map((file) => join(folder, file)) };
}

// How an agent reaches an API by each of postern's ways in, for a skill to teach.
import { shellQuote } from '../../base/text';
import type { Api } from '../../catalog/api';
import type { Tool } from '../../catalog/tool';
import type { SkillSubject } from '../../ship/skill/subject';

const listedName = ({ command }: Tool): string => command.map(shellQuote).join(' ');

/** An API whose operations follow a prefix by their listed names, and answer `--help`. */
export function subjectAt(prefix: string, api: Api, searchWord = '__search'): SkillSubject {
  return {
    api,
    tools: api.tools().filter(({ shaping }) => !shaping?.hidden),
    prefix,
    nameOf: listedName,
    search: (words) => `${prefix} ${searchWord} ${words}`,
    peek: (tool) => `${prefix} ${listedName(tool)} --help`,
    browse: `${prefix} RESOURCE --help`,
  };
}

import { relative } from 'node:path';
import { userPath } from '../../base/paths';
import { shellQuote } from '../../base/text';
import { Api } from '../../catalog/api';
import { prepareApi } from '../../ship/prepare-api';
import { writeSkill } from '../../ship/skill/write';
import type { PlainCommand } from '../command';
import { ENRICHMENT_FLAGS } from '../ship/build-flags';
import { planOf } from '../ship/plan';
import { subjectAt } from '../ship/subjects';

export const command: PlainCommand = {
  usage: '[spec]',
  words: [0, 1],
  flags: {
    output: { value: 'DIR', short: 'o', about: 'the folder to write; default ./skill-output' },
    ...ENRICHMENT_FLAGS,
  },
  examples: ['skill generate openapi.yaml'],
  async run({ words: [spec], flags }, context) {
    const { host, io, program } = context;
    const plan = await planOf(context, spec);
    const api = new Api((await prepareApi(host, plan.spec, plan.enrichment)).records);
    const folder = userPath(host.env, host.cwd, flags.text('output') ?? 'skill-output');
    const { files } = await writeSkill(
      host,
      subjectAt(`${program} exec ${shellQuote(plan.spec)}`, api),
      folder,
      api.info.title,
    );
    for (const file of files) io.print(`Wrote ${relative(host.cwd, file)}`);
  },
};

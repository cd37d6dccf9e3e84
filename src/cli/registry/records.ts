import type { CommandTable } from '../command';

export const RECORD_COMMANDS: CommandTable = {
  'workflow run': {
    job: 'call',
    summary: 'Run an Arazzo workflow, each step under policy',
    load: () => import('../commands/workflow/run'),
  },
  'workflow list': {
    job: 'find',
    summary: 'List the workflows of .cli.json that are in your view',
    load: () => import('../commands/workflow/list'),
  },
  'audit list': {
    job: 'govern',
    summary: 'Show the audit log, filtered and in pages',
    load: () => import('../commands/audit/list'),
  },
  'audit verify': {
    job: 'govern',
    summary: 'Check that no record was changed or removed',
    load: () => import('../commands/audit/verify'),
  },
};

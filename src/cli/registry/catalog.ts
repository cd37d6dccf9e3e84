import type { CommandTable } from '../command';

export const CATALOG_COMMANDS: CommandTable = {
  'catalog list': {
    job: 'find',
    summary: 'List the tools of .cli.json that are in your view',
    load: () => import('../commands/catalog/list'),
  },
  'tool schema': {
    job: 'find',
    summary: 'Print one tool of the catalog as data',
    load: () => import('../commands/catalog/tool-schema'),
  },
  explain: {
    job: 'find',
    summary: 'Say what a tool does, and what policy would decide',
    load: () => import('../commands/catalog/explain'),
  },
  status: {
    job: 'find',
    summary: 'Show the configuration in force, and what is missing',
    load: () => import('../commands/catalog/status'),
  },
  refresh: {
    job: 'add',
    summary: 'Read every source again, and say which tools changed',
    load: () => import('../commands/catalog/refresh'),
  },
  'approval list': {
    job: 'govern',
    summary: 'Show the calls that wait for an operator',
    load: async () => ({ command: (await import('../commands/catalog/approval')).list }),
  },
  'approval grant': {
    job: 'govern',
    summary: 'Allow one waiting call, once',
    load: async () => ({ command: (await import('../commands/catalog/approval')).grant }),
  },
  'approval deny': {
    job: 'govern',
    summary: 'Turn down a waiting call',
    load: async () => ({ command: (await import('../commands/catalog/approval')).deny }),
  },
};

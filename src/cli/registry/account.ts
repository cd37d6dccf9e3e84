import type { CommandTable } from '../command';

export const ACCOUNT_COMMANDS: CommandTable = {
  api: { job: 'call', summary: "Call an operation of the active profile's API", load: () => import('../commands/api') },
};

import type { CommandTable } from '../command';
import { command as exec } from '../commands/exec';
import { ACCOUNT_COMMANDS } from './account';
import { CATALOG_COMMANDS } from './catalog';
import { GUARD_COMMANDS } from './guard';
import { MCP_COMMANDS } from './mcp';
import { RECORD_COMMANDS } from './records';
import { SERVE_COMMANDS } from './serve';
import { SHIP_COMMANDS } from './ship';
import { VAULT_COMMANDS } from './vault';

/** Every command, by its words. A command's code loads only when it runs. */
export const COMMANDS: CommandTable = {
  exec: {
    job: 'call',
    summary: 'Call an operation of any OpenAPI spec, with no set-up',
    load: async () => ({ command: exec }),
  },
  ...VAULT_COMMANDS,
  ...ACCOUNT_COMMANDS,
  ...CATALOG_COMMANDS,
  ...RECORD_COMMANDS,
  ...MCP_COMMANDS,
  ...SERVE_COMMANDS,
  ...GUARD_COMMANDS,
  ...SHIP_COMMANDS,
  help: {
    summary: 'Show help for a command, or `help flags` for the flags of every call',
    load: () => import('../commands/help'),
  },
};

/** Whether a line that starts with this word is postern's own, and so cannot reach a service. */
export function isOwnCommand(word: string): boolean {
  return Object.keys(COMMANDS).some((name) => name.split(' ')[0] === word);
}

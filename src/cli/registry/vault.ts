import type { CommandTable } from '../command';

export const VAULT_COMMANDS: CommandTable = {};

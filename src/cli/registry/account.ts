import type { CommandTable } from '../command';

export const ACCOUNT_COMMANDS: CommandTable = {};

import type { CommandTable } from '../command';

export const CATALOG_COMMANDS: CommandTable = {};

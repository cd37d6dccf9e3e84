import type { CommandTable } from '../command';

export const SHIP_COMMANDS: CommandTable = {};

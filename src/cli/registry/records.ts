import type { CommandTable } from '../command';

export const RECORD_COMMANDS: CommandTable = {};

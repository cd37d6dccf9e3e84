import type { CommandTable } from '../command';

export const GUARD_COMMANDS: CommandTable = {};

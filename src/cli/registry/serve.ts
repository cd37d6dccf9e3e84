import type { CommandTable } from '../command';

export const SERVE_COMMANDS: CommandTable = {};

import type { CommandTable } from '../command';

export const MCP_COMMANDS: CommandTable = {};

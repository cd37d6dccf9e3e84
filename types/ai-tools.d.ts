import type { Tool } from 'ai';
import type { SpecliOptions } from './specli.js';

export interface SpecliToolInput {
  command: 'list' | 'help' | 'exec';
  resource?: string;
  action?: string;
  args?: string[];
  flags?: Record<string, unknown>;
}

/** specli's one tool for a whole API. */
export function specliTool(options: SpecliOptions): Promise<Tool<SpecliToolInput, unknown>>;

export { specliTool as specli };

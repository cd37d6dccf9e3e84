import type { PosternError } from '../../base/errors';
import type { CachedDocument } from '../../base/http/document-cache';
import type { RouteTable } from '../../catalog/routes/table';
import { type Tool, toolId } from '../../catalog/tool';
import type { Service } from '../call';

/** A service of `.cli.json`. */
export interface GovernedService extends Service {
  alias: string;
  sourceId: string;
  /** The path or URL of its spec. Absent for an MCP server. */
  spec?: string;
  /** Paths and URLs of its Arazzo documents. */
  workflows: string[];
  routes: RouteTable;
  /** What was fetched to open it. */
  fetches: Omit<CachedDocument, 'bytes'>[];
}

export const isGoverned = (service: Service): service is GovernedService => 'sourceId' in service;

export interface CatalogTool {
  id: string;
  service: GovernedService;
  tool: Tool;
}

export function catalogTool(service: GovernedService, tool: Tool): CatalogTool {
  return { id: toolId(service.id, tool), service, tool };
}

export interface SourceFailure {
  sourceId: string;
  /** Absent where only the source could have told it. */
  serviceId?: string;
  error: PosternError;
}

/** One dead source spoils no other, so what opened and what did not come together. */
export interface OpenedServices {
  services: GovernedService[];
  failures: SourceFailure[];
}

export interface ServiceOptions {
  /** Whether an MCP server may be started for its list of tools. */
  start?: 'never' | 'if-needed';
  /** How long it may take to start. */
  timeoutMs?: number;
}

// How a spec becomes a service's tools. Loaded only when an index is rebuilt.
import { basename } from 'node:path';
import type { ApiDescription } from '../../catalog/api-records';
import { derivedServiceId, groupCommandNaming } from '../../catalog/names/group-command';
import { addRoutes } from '../../catalog/routes/compile';
import type { Operation } from '../../catalog/tool';
import type { Recipe } from '../../openapi/open';

export interface Shape {
  /** Both are absent for a source that no service names. */
  id?: string;
  alias?: string;
  /** Absent for an MCP server. */
  spec?: string;
  server?: string;
  overlays: string[];
  skills: string[];
}

type Steps = Awaited<ReturnType<Recipe['load']>>;

function replaceServers({ info, operations }: ApiDescription, url: string): void {
  info.servers = [{ url }];
  for (const operation of operations) operation.servers = info.servers;
}

export function recipeSteps(shape: Shape): Steps {
  const { spec, server } = shape;
  let id = shape.id ?? '';
  let operations: Operation[] = [];
  return {
    naming: spec === undefined ? undefined : groupCommandNaming(() => shape.alias ?? id),
    async extend(description) {
      operations = description.operations;
      id ||= derivedServiceId(operations, description.info.title, basename(spec ?? ''));
      if (server && spec) replaceServers(description, server);
    },
    addRecords(records) {
      records.set('serviceId', id);
      if (spec) addRoutes(records, operations);
    },
  };
}

import type { Api } from '../../catalog/api';
import type { Manifest } from '../../ship/manifest';
import { callerFor } from '../call/caller';
import type { Target } from '../call/operation-command';
import type { Context } from '../context';

export interface Program {
  api: Api;
  manifest: Manifest;
}

export async function programTarget(context: Context, { api, manifest }: Program): Promise<Target> {
  const { name, server, serverVariables, scheme } = manifest;
  return {
    service: { id: name, api, defaults: { server, serverVariables, scheme } },
    caller: await callerFor(context),
    prefix: name,
  };
}

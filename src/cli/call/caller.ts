import type { Caller } from '../../runtime/call';
import { Pipeline } from '../../runtime/pipeline';
import type { Context } from '../context';

/** The pipeline for a call that names its own API, as `exec` does. */
export async function callerFor({ host }: Context): Promise<Caller> {
  return new Pipeline(host);
}

import type { Exit } from '../command';
import type { Context } from '../context';

export type ServiceAction = 'login' | 'logout' | 'status' | 'test';

export async function actOnServices(
  _context: Context,
  _action: ServiceAction,
  _name: string | undefined,
  absent: unknown,
): Exit {
  throw absent;
}

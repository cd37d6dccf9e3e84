import { nodeVm } from './builtins';

/** Throws if `work` runs too long. Only a script's time-out can stop a match that backtracks without end. */
export function withinTime<T>(milliseconds: number, work: () => T): T {
  return nodeVm().runInNewContext('work()', { work }, { timeout: milliseconds }) as T;
}

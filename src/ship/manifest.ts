import type { Loose } from '../base/loose';

/** The record of a program's index that holds its manifest. */
export const MANIFEST = 'program';

/** What a program knows beyond its API. */
export interface Manifest {
  name: string;
  version: string;
  server?: string;
  serverVariables?: Record<string, string>;
  scheme?: string;
  /** The settings of the profile that it was built from. */
  profile?: Loose;
}

import type { Loose } from '../base/loose';

/** The record of a program's index that holds its manifest. */
export const MANIFEST = 'program';

/** What a program knows beyond its API. */
export interface Manifest {
  name: string;
  version: string;
  /** Its base URL, sign-in and limits, as a profile has them. */
  profile: Loose;
}

// Pages are for reading, and leave out what only a program needs. The exact description of an imported API lies beside
// them, compressed so that `grep -r` does not meet it.
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { badInput, messageOf, PosternError, systemCode } from '../base/errors';
import { readBytes } from '../base/files';
import type { Host } from '../base/host';
import { limit, pastLimit } from '../base/limits';
import { asRecord, type Loose } from '../base/loose';
import type { ApiDescription } from '../catalog/api-records';
import { SIDECAR } from './names';

const FORMAT = 1;

/** An API, and the file of each operation by its key. */
export interface Imported {
  description: ApiDescription;
  files: Map<string, string>;
}

export function encodeSidecar({ description, files }: Imported): Buffer {
  const { info, operations, responses, schemas } = description;
  const stored = {
    format: FORMAT,
    info,
    operations: operations.map((operation) => ({
      ...operation,
      file: files.get(operation.key),
      responses: responses.get(operation.key) ?? [],
    })),
    schemas: [...schemas],
  };
  return gzipSync(JSON.stringify(stored), { level: 4 });
}

function damaged(path: string, cause: string): PosternError {
  const hint = 'Import the API again with --overwrite, or remove that file to call it by its pages alone.';
  return badInput(`${path} is damaged: ${cause}`, hint, 'bad_vault');
}

function unpack(host: Host, path: string): Loose {
  let stored: Loose;
  try {
    stored = asRecord(
      JSON.parse(gunzipSync(readBytes(path), { maxOutputLength: limit(host.env, 'SPEC_BYTES') }).toString()),
    );
  } catch (error) {
    if (systemCode(error) === 'ERR_BUFFER_TOO_LARGE') throw pastLimit(host.env, 'SPEC_BYTES', path);
    throw error instanceof PosternError ? error : damaged(path, messageOf(error));
  }
  if (Number(stored.format) > FORMAT)
    throw badInput(`${path} was written by a newer postern`, 'Update with: postern self-update', 'newer_format');
  return stored;
}

/** Throws if a newer postern wrote the version in this folder. */
export function refuseNewer(host: Host, folder: string): void {
  try {
    unpack(host, join(folder, SIDECAR));
  } catch (error) {
    if (error instanceof PosternError && error.code === 'newer_format') throw error;
  }
}

export async function readSidecar(host: Host, folder: string): Promise<Imported> {
  const path = join(folder, SIDECAR);
  const unpacked = unpack(host, path);
  const { checkSidecar } = await import('./sidecar-shape');
  const { info, operations, schemas } = checkSidecar(unpacked, limit(host.env, 'SPEC_DEPTH'), (cause) =>
    damaged(path, cause),
  );
  return {
    files: new Map(operations.map(({ key, file }) => [key, file])),
    description: {
      info,
      details: { tags: [], schemaRefs: [] },
      operations: operations.map(({ file: _file, responses: _responses, ...operation }) => operation),
      responses: new Map(operations.map(({ key, responses }) => [key, responses])),
      schemas: new Map(schemas),
    },
  };
}

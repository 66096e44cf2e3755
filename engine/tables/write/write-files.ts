import { randomUUID } from 'node:crypto';
import { createReadStream } from 'node:fs';
import pMap from 'p-map';
import type { Sandbox } from '../../duckdb/sandbox.ts';
import type { Column } from '../../job/column.ts';
import { internalError } from '../../job/errors.ts';
import { MB } from '../../job/sizes.ts';
import type { WritePlan, WrittenFile } from '../../job/write.ts';
import type { ObjectStore } from '../../storage/object-store.ts';
import { loadWriter } from '../table-formats.ts';
import { signed } from '../upkeep/leftovers.ts';
import { digestOf } from './copy/digest.ts';
import { stagedAddress } from './copy/staging.ts';
import { type LocalFile, withLocalFiles } from './local-files.ts';
import { tagOf } from './target.ts';

/** An upload holds its file in memory, or several parts of it. */
const LARGE_UPLOADS_AT_ONCE = 4;
const SMALL_UPLOADS_AT_ONCE = 32;
const SMALL_FILE_BYTES = 2 * MB;

async function describe({ target, singleFile }: WritePlan, file: LocalFile, name: string): Promise<WrittenFile> {
  if (target.kind !== 'copy')
    return (await loadWriter(target.kind)).describeFile(target, file, signed(name, target.id));
  const { rows, bytes, partition } = file;
  const digest = singleFile ? await digestOf(createReadStream(file.path)) : undefined;
  return { address: stagedAddress(target, name), rows, bytes, details: { partition, digest } };
}

/**
 * A task's share of a write. No reader sees the files until `commitWrite` is given them, so an attempt that fails or
 * is not accepted adds no rows. With no rows there are no files.
 */
export async function writeFiles(
  context: { store: ObjectStore; sandbox: Sandbox; folder: string },
  plan: WritePlan,
  source: { sql: string; columns: readonly Column[] },
  unique: string,
): Promise<WrittenFile[]> {
  const target = plan.target;
  const expected = target.files.inputs.length;
  if (source.columns.length !== expected) {
    throw internalError(`writing ${plan.title} takes ${expected} columns, not ${source.columns.length}`);
  }
  // One spec can run twice, with other rows. Named by `unique` alone, a late run would replace accepted files.
  const run = tagOf(`${unique} ${randomUUID()}`);
  return withLocalFiles(context, target.files, source.sql, async (files) => {
    if (files.every(({ rows }) => rows === 0)) return [];
    const filled = files.filter(({ rows }) => rows > 0 || target.files.format !== 'parquet');
    const upload = async (file: LocalFile, i: number): Promise<WrittenFile> => {
      const written = await describe(plan, file, `${String(i).padStart(5, '0')}-${run}`);
      await context.store.upload(written.address, [file.path]);
      return written;
    };
    const areSmall = filled.every(({ bytes }) => bytes <= SMALL_FILE_BYTES);
    return pMap(filled, upload, { concurrency: areSmall ? SMALL_UPLOADS_AT_ONCE : LARGE_UPLOADS_AT_ONCE });
  });
}

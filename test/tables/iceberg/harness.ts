import { afterAll, beforeAll, expect } from 'vitest';
import { Sandbox } from '../../../engine/duckdb/sandbox.ts';
import type { ErrorCode } from '../../../engine/job/errors.ts';
import { isS3 } from '../../../engine/storage/object-store.ts';
import { openStore } from '../../../engine/storage/open-store.ts';
import type { AsOf } from '../../../engine/tables/definition.ts';
import { checkFileCount } from '../../../engine/tables/files/listing.ts';
import { columnsOf } from '../../../engine/tables/iceberg/read/columns.ts';
import { findFiles } from '../../../engine/tables/iceberg/read/scan.ts';
import { loadState } from '../../../engine/tables/iceberg/read/table.ts';
import type { IcebergField } from '../../../engine/tables/iceberg/schema.ts';
import type { ScanFilter } from '../../../engine/tables/table.ts';
import { IcebergBuilder } from '../../support/iceberg-builder.ts';
import { useTables } from '../harness.ts';

export const failure = (code: ErrorCode, pattern: RegExp | string) => ({
  code,
  message: expect.stringMatching(pattern),
});

export function useIceberg() {
  const t = useTables();
  let sandbox: Sandbox;
  beforeAll(async () => {
    sandbox = await Sandbox.open();
  });
  afterAll(() => sandbox.close());
  const located = (name: string, at?: AsOf) => ({
    definition: { name, locations: [name], at },
    location: `${t.root}/${name}`,
  });
  return {
    ...t,
    located,
    build: (name: string, fields: IcebergField[]) =>
      new IcebergBuilder(openStore(), sandbox, isS3(name) ? name : `${t.root}/${name}`, fields),
    rows: async (name: string, at?: AsOf) => (await t.scan(name, { at })).rows,
    /** The files that the manifests alone leave, and how many manifests were read for that. */
    async files(name: string, filters: ScanFilter[] = [], firstRows?: number) {
      const context = t.context();
      const state = await loadState(context, located(name));
      const columns = await columnsOf(context.sandbox, name, state.schema.fields);
      const before = context.store.counts.getRequests;
      const found = await findFiles(context, state, columns, filters, checkFileCount, firstRows);
      return { ...found, manifests: context.store.counts.getRequests - before - 1 };
    },
  };
}

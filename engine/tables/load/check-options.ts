import { z } from 'zod';
import type { Source } from '../../job/scan.ts';
import { csvOptionsSchema } from '../csv/options.ts';
import { commonOptionsSchema, splitOptions } from '../files/file-table.ts';
import { jsonOptionsSchema } from '../json/options.ts';
import { parseOptions } from '../options.ts';
import { parquetOptionsSchema } from '../parquet/inspect.ts';
import { type Reading, typingSchema } from './open-files.ts';

const READERS: Record<Source['format'], readonly [name: string, shape: z.ZodRawShape]> = {
  csv: ['CSV', { ...csvOptionsSchema.shape, ...typingSchema.shape }],
  json: ['JSON', { ...jsonOptionsSchema.shape, ...typingSchema.shape }],
  parquet: ['Parquet', parquetOptionsSchema.shape],
  arrow: ['Arrow', {}],
};

/** For a load that opens no file. Where only files could tell the format, an option of any reader passes. */
export function checkOptions({ format, options }: Reading): void {
  const { common, own } = splitOptions(options);
  parseOptions('files', commonOptionsSchema, common);
  const names = Object.values(READERS).flatMap(([, shape]) => Object.keys(shape));
  const ofAny = Object.fromEntries(names.map((name) => [name, z.unknown().optional()]));
  const [what, shape] = format ? READERS[format] : ['COPY INTO', ofAny];
  parseOptions(what, z.object(shape), own);
}

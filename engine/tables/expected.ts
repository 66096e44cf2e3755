/** How a load reads files: by name, with its table's types, and dropping nothing that it was not told to. */
import { z } from 'zod';
import { foldName } from '../duckdb/fold-name.ts';
import type { Column } from '../job/column.ts';
import { oddFile } from './sample/agreement.ts';
import { shown, TextFault } from './text/fault.ts';

export const strictnessSchema = z.object({
  /** A column that the read lacks is an error. A nested field always is. */
  isStrict: z.boolean(),
  /** The planner has seen only a sample, and can still look further for such columns and fields. */
  isGuess: z.boolean(),
});
export type Strictness = z.infer<typeof strictnessSchema>;

export interface Expected extends Strictness {
  /** The read has these, with these types, whether or not the files do. */
  readonly columns: readonly Column[];
  /** It has these too, by their keys, if the files do. */
  readonly mentioned: readonly string[];
  /** It has every other column of the files. */
  readonly takesAll: boolean;
  /** Its structs have the fields that the files add. */
  readonly grows: boolean;
  /** The columns of a CSV file that has no header. Without them, they are numbered. */
  readonly positional?: readonly string[];
  /** JSON records from beyond the sample. */
  readonly examples?: readonly unknown[];
}

export function expectedColumn({ columns }: Pick<Expected, 'columns'>, name: string): Column | undefined {
  return columns.find((column) => foldName(column.name) === foldName(name));
}

export function isMentioned({ mentioned }: Pick<Expected, 'mentioned'>, name: string): boolean {
  return mentioned.includes(foldName(name));
}

/** Whether the read has this column of the files, which is not among the expected ones. */
export function admits(expected: Expected, name: string): boolean {
  return !expectedColumn(expected, name) && (expected.takesAll || isMentioned(expected, name));
}

export function noPlaceFor(path: string): string {
  return `the table has no column or field ${shown(path)}. Add it with ALTER TABLE or WITH SCHEMA EVOLUTION, or choose columns with FROM (SELECT ...).`;
}

export function strangerFault({ isGuess }: Strictness, address: string, line: number, path: string): Error {
  return isGuess ? oddFile(address) : new TextFault(line, noPlaceFor(path));
}

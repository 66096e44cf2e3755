import { foldName } from '../../duckdb/fold-name.ts';
import { VeerError } from '../../job/errors.ts';
import type { LakeTable } from '../lake/lake-table.ts';

/**
 * The table with two more columns, which together tell each row from all others: a number for its file, and its
 * position there. `numbers` holds those of the files by address, and gets one for each other file that a search finds.
 */
export function numbered(
  lake: LakeTable,
  names: { file: string; row: string },
  numbers: Map<string, number>,
): LakeTable {
  const taken = lake.columns.find(({ name }) => [names.file, names.row].includes(foldName(name)));
  if (taken) throw new VeerError('UNSUPPORTED', `${lake.name} has a column with the reserved name ${taken.name}`);
  const count = lake.columns.length;
  const columns = [...lake.columns, { name: names.file, type: 'INTEGER' }, { name: names.row, type: 'BIGINT' }];
  const numberOf = (address: string): number => {
    const number = numbers.get(address) ?? numbers.size;
    numbers.set(address, number);
    return number;
  };
  return {
    ...lake,
    columns,
    async findFiles(filters) {
      const { table, files } = await lake.findFiles(filters.filter((each) => each.columns.every((at) => at < count)));
      const fields = table.fields && [...table.fields, { names: [] }, { names: [] }];
      return {
        table: { ...table, columns, fields, constants: [...table.constants, count], rowNumber: count + 1 },
        files: files.map((file) => ({ ...file, values: [...file.values, String(numberOf(file.address))] })),
      };
    },
  };
}

import { foldName } from '../../duckdb/fold-name.ts';
import { quoteText } from '../../duckdb/quote.ts';
import type { Alteration } from '../../job/alteration.ts';
import type { Column } from '../../job/column.ts';
import { must, VeerError } from '../../job/errors.ts';
import type { TableChange, WritePlan } from '../../job/write.ts';
import { additionsFor, incomingNames } from '../alter/evolution.ts';
import type { TableContext } from '../context.ts';
import { loadWrittenTable, type WrittenTable } from './existing-table.ts';
import { EVOLUTION_ADVICE, positionsOf } from './names.ts';
import type { InsertRequest } from './request.ts';
import { spellConstant } from './spelling.ts';
import { withAllFields } from './struct-fields.ts';
import type { InsertShape, TableState, TableWriter } from './table-writer.ts';

/** A value that the PARTITION clause fixes. `position` is among the partition columns. */
interface Constant {
  readonly name: string;
  readonly position: number;
  /** As the statement spells it, and as the format does. */
  readonly given: string | null;
  readonly value: string | null;
}

function namesOf(columns: readonly Column[]): string[] {
  return columns.map(({ name }) => name);
}

function pick<T>(items: readonly T[], positions: readonly number[]): T[] {
  return positions.map((position) => must(items[position], 'column'));
}

async function constantsOf(
  context: TableContext,
  request: InsertRequest,
  writer: TableWriter,
  { partitions }: InsertShape,
): Promise<Constant[]> {
  const wanted = request.partition.map(({ name }) => name);
  const columns = partitions.flatMap((column) => column ?? []);
  const positions = positionsOf(wanted, namesOf(columns), 'PARTITION', `the partitioning of ${request.table.name}`);
  const constants: Constant[] = [];
  for (const [i, column] of pick(columns, positions).entries()) {
    const given = request.partition[i]?.value;
    if (given === undefined) continue;
    const value = await spellConstant(context, writer, column, given);
    constants.push({ name: column.name, position: partitions.indexOf(column), given, value });
  }
  return constants;
}

function countMismatch(table: string, inputs: readonly string[], count: number, advice = ''): VeerError {
  const wanted = `${inputs.length} ${inputs.length === 1 ? 'column' : 'columns'} (${inputs.join(', ')})`;
  return new VeerError('INVALID_SQL', `INSERT into ${table} takes ${wanted}, but the query has ${count}${advice}`);
}

/** The table's column that each of the query's columns fills. */
function inputsOf({ table, columns }: InsertRequest, names: string[], constants: Constant[], count: number): string[] {
  const isFixed = (name: string): boolean => constants.some((constant) => constant.name === name);
  const inputs = columns
    ? pick(names, positionsOf(columns, names, 'INSERT', table.name, EVOLUTION_ADVICE))
    : names.filter((name) => !isFixed(name));
  const twice = inputs.find(isFixed);
  if (twice !== undefined) {
    throw new VeerError('INVALID_SQL', `The column ${twice} gets a value from both PARTITION and the query`);
  }
  if (inputs.length === count) return inputs;
  throw countMismatch(table.name, inputs, count, columns || count < inputs.length ? '' : `.${EVOLUTION_ADVICE}`);
}

/** As in Spark, a clause that fixes every partition column replaces that partition in either mode. */
function changeOf(
  { settings }: TableContext,
  { overwrite }: InsertRequest,
  constants: Constant[],
  partitionCount: number,
): TableChange {
  if (!overwrite) return { kind: 'append' };
  if (settings.partitionOverwriteMode === 'dynamic' && constants.length < partitionCount) {
    return { kind: 'dynamic-overwrite' };
  }
  return { kind: 'overwrite', where: constants.map(({ position, value }) => ({ position, value })) };
}

/** A NULL is left to the tasks, which check it against NOT NULL. */
function fixedPartitionOf(constants: Constant[], partitionCount: number): string[] | undefined {
  const values = constants.toSorted((a, b) => a.position - b.position).flatMap(({ value }) => value ?? []);
  return values.length === partitionCount ? values : undefined;
}

/** The request with the names that its values go by, and the state with the columns and fields that those need. */
async function evolved(
  context: TableContext,
  request: InsertRequest,
  { writer, location, state }: WrittenTable,
  columns: readonly Column[],
): Promise<{ request: InsertRequest; state: TableState; alterations?: Alteration[] }> {
  if (!request.evolves) return { request, state };
  const { id, table, partition } = request;
  const { name, outside } = table;
  const known = writer.insertShape(name, state).columns;
  const fixed = partition.flatMap((item) => (item.value === undefined ? [] : foldName(item.name)));
  const open = namesOf(known).filter((each) => !fixed.includes(foldName(each)));
  const names = request.columns ?? incomingNames(name, open, namesOf(columns));
  if (names.length !== columns.length) throw countMismatch(name, names, columns.length);
  const incoming = columns.map(({ type }, i) => ({ name: must(names[i], 'name'), type }));
  const [named, alterations] = [{ ...request, columns: names }, additionsFor(known, incoming)];
  if (alterations.length === 0) return { request: named, state };
  const altered = await writer.altered(context, { id, name, location, outside, alterations }, state);
  return { request: named, state: altered, alterations };
}

export async function planInsert(
  context: TableContext,
  asked: InsertRequest,
  columns: readonly Column[],
): Promise<WritePlan> {
  const { id, table } = asked;
  const { name, outside } = table;
  const written = await loadWrittenTable(context, table, 'INSERT');
  const { writer, location } = written;
  writer.checkWritable(name, written.state, asked.overwrite);
  const { request, state, ...altering } = await evolved(context, asked, written, columns);
  const shape = writer.insertShape(name, state);
  const constants = await constantsOf(context, request, writer, shape);
  const inputs = inputsOf(request, namesOf(shape.columns), constants, columns.length);
  const sourceOf = (column: InsertShape['columns'][number]): string => {
    const input = columns[inputs.indexOf(column.name)];
    if (input) return withAllFields(input.type, column, name);
    const given = constants.find((constant) => constant.name === column.name)?.given;
    if (given === undefined) return column.otherwise ?? 'NULL';
    return given === null ? 'NULL' : quoteText(given);
  };
  const change = changeOf(context, request, constants, shape.partitions.length);
  const start = { id, name, location, outside, readVersion: request.readVersion ?? state.version, change, ...altering };
  const rows = {
    inputs,
    columns: shape.columns.map((column) => ({ ...column, sql: `CAST(${sourceOf(column)} AS ${column.type})` })),
    fixedPartition: fixedPartitionOf(constants, shape.partitions.length),
  };
  return writer.planInsert(context, start, rows, state);
}

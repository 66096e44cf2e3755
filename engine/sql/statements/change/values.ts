/** The SQL of the values that a clause writes, each in its column's type. */
import { foldName } from '../../../duckdb/fold-name.ts';
import { quoteIdentifier } from '../../../duckdb/quote.ts';
import { parseType } from '../../../duckdb/types.ts';
import type { Column } from '../../../job/column.ts';
import { VeerError } from '../../../job/errors.ts';
import { EVOLUTION_ADVICE } from '../../../tables/write/names.ts';
import { keepingFields } from '../../../tables/write/struct-fields.ts';
import { OWN_PREFIX } from '../../bind/tree.ts';
import { joinSources, type Part, type Source, spliced } from '../../source.ts';
import type { BoundClause, TypedAssignment } from './bind-clauses.ts';
import type { ChangeSetting } from './contract.ts';
import { mistake, named, suggestion } from './names.ts';
import type { RowChange } from './statement.ts';

const VALUE = `${OWN_PREFIX}value`;

/** A column, or a field in one. */
interface Slot {
  readonly statement: string;
  readonly table: string;
  readonly path: readonly string[];
  readonly type: string;
}

function checkedSql(value: Source, from: string, { statement, table, path, type }: Slot): string {
  try {
    return keepingFields(from, type, { statement, table, path: path.join('.'), sql: VALUE });
  } catch (error) {
    throw error instanceof VeerError && error.code === 'INVALID_SQL' ? mistake(value, error.message) : error;
  }
}

/** As INSERT casts. A check that needs the value more than once gets it through a lambda. */
function castSql(value: Source, from: string, slot: Slot): Source {
  const checked = checkedSql(value, from, slot);
  const kept = checked === VALUE ? value : spliced`list_transform([${value}], lambda ${VALUE}: ${checked})[1]`;
  return spliced`CAST(${kept} AS ${slot.type})`;
}

export function nullOf(type: string): string {
  return `CAST(NULL AS ${type})`;
}

function checkKnown(
  parts: readonly { name: string }[],
  assignments: readonly TypedAssignment[],
  owner: Omit<Slot, 'type'>,
): void {
  const { path, table } = owner;
  for (const { name } of assignments) {
    const wanted = name.path[path.length] ?? '';
    if (named(parts, wanted)) continue;
    const what = path.length === 0 ? `a column of ${table}` : `a field of ${path.join('.')} in ${table}`;
    const advice = owner.statement === 'UPDATE' ? '' : EVOLUTION_ADVICE;
    throw mistake(name.source, `${wanted} is not ${what}.${suggestion(wanted, parts)}${advice}`);
  }
}

function within(assignments: readonly TypedAssignment[], path: readonly string[]): TypedAssignment[] {
  const last = foldName(path.at(-1) ?? '');
  return assignments.filter(({ name }) => foldName(name.path[path.length - 1] ?? '') === last);
}

/** `assignments` are those to the slot and to its fields. `old` is what the other fields are taken from. */
function slotSql(slot: Slot, assignments: readonly TypedAssignment[], old: string, otherwise = 'NULL'): Part {
  const [first, second] = assignments;
  if (!first) return old;
  const whole = assignments.find(({ name }) => name.path.length === slot.path.length);
  if (whole && second) throw mistake(second.name.source, `${slot.path.join('.')} is given a value twice`);
  if (whole) return whole.value ? castSql(whole.value, whole.type, slot) : `CAST(${otherwise} AS ${slot.type})`;
  const type = parseType(slot.type);
  if (type.kind !== 'struct') {
    throw mistake(first.name.source, `${slot.path.join('.')} has no fields to set: it is a ${slot.type}`);
  }
  checkKnown(type.fields, assignments, slot);
  const fields = type.fields.map(({ name, type: { text } }, i) => {
    const field = { ...slot, path: [...slot.path, name], type: text };
    const value = slotSql(field, within(assignments, field.path), `struct_extract_at(${old}, ${i + 1})`);
    return spliced`${quoteIdentifier(name)} := ${value}`;
  });
  return spliced`struct_pack(${joinSources(fields, ', ')})`;
}

/** For each of the table's columns, what a clause writes there. Undefined where an update leaves it, or an insert has NULL. */
export function valuesOf(change: RowChange, setting: ChangeSetting, clause: BoundClause): (Part | undefined)[] {
  const row = { statement: change.operation, table: setting.table, path: [] };
  const inserts = clause.action.kind === 'insert';
  checkKnown(setting.columns, clause.assignments, row);
  const oldOf = ({ name, type }: Column): string =>
    inserts ? nullOf(type) : [change.alias, name].map(quoteIdentifier).join('.');
  return setting.columns.map((column) => {
    const { name, type, otherwise } = column;
    const own = within(clause.assignments, [name]);
    if (own.length > 0) return slotSql({ ...row, path: [name], type }, own, oldOf(column), otherwise);
    return inserts && otherwise !== undefined ? `CAST(${otherwise} AS ${type})` : undefined;
  });
}

/** Adds, renames, drops and changes fields at any depth. A format says what its fields are, and what it forbids. */
import { closest } from 'fastest-levenshtein';
import { foldName } from '../../duckdb/fold-name.ts';
import type { AlterationOf, ColumnAlteration } from '../../job/alteration.ts';
import { must, VeerError } from '../../job/errors.ts';

interface Named {
  readonly name: string;
}

/** A `chain` leads from a column down to a field. A list's element and a map's key and value count as fields. */
export interface FieldRules<Field extends Named> {
  readonly table: string;
  childrenOf(field: Field): readonly Field[];
  withChildren(field: Field, children: Field[]): Field;
  isStruct(field: Field): boolean;
  created(parents: readonly Field[], name: string, alteration: AlterationOf<'add-column'>): Field;
  /** What the chain's last field becomes: undefined if it is dropped. */
  changed(chain: readonly Field[], alteration: Exclude<ColumnAlteration, { kind: 'add-column' }>): Field | undefined;
}

export function pathOf(chain: readonly Named[]): string {
  return chain.map(({ name }) => name).join('.');
}

export function cannot(what: string, why: string): VeerError {
  return new VeerError('INVALID_SQL', `Cannot ${what}: ${why}`);
}

function indexOf(fields: readonly Named[], name: string): number {
  return fields.findIndex((field) => foldName(field.name) === foldName(name));
}

interface Level<Field extends Named> {
  readonly rules: FieldRules<Field>;
  readonly parents: readonly Field[];
  readonly fields: readonly Field[];
}

function find<Field extends Named>({ rules, parents, fields }: Level<Field>, name: string): number {
  const at = indexOf(fields, name);
  if (at >= 0) return at;
  const names = fields.map((field) => field.name);
  const hint = names.length > 0 ? ` Did you mean ${pathOf([...parents, { name: closest(name, names) }])}?` : '';
  throw new VeerError('INVALID_SQL', `${rules.table} has no column ${pathOf([...parents, { name }])}.${hint}`);
}

/** `own` is the position of the field that is to have the name, if it is there already. */
function checkName<Field extends Named>({ rules, parents, fields }: Level<Field>, name: string, own = -1): void {
  if (!/^[^\0]+$/.test(name)) throw new VeerError('INVALID_SQL', 'A column name cannot be empty or hold a zero byte');
  const at = indexOf(fields, name);
  if (at < 0 || at === own) return;
  const taken = pathOf([...parents, must(fields[at], 'field')]);
  throw new VeerError('INVALID_SQL', `${rules.table} already has a column ${taken}`);
}

function withAdded<Field extends Named>(level: Level<Field>, name: string, added: AlterationOf<'add-column'>): Field[] {
  const { rules, parents, fields } = level;
  const { after, ifNotExists } = added;
  if (ifNotExists && indexOf(fields, name) >= 0) return [...fields];
  checkName(level, name);
  const at = after === undefined ? fields.length : after === null ? 0 : find(level, after) + 1;
  return fields.toSpliced(at, 0, rules.created(parents, name, added));
}

function alterLevel<Field extends Named>(level: Level<Field>, alteration: ColumnAlteration): Field[] {
  const { rules, parents, fields } = level;
  const { kind, path } = alteration;
  const [name, parent] = [must(path[parents.length], 'name'), parents.at(-1)];
  if (kind === 'drop-column' && alteration.ifExists && indexOf(fields, name) < 0) return [...fields];
  if (parents.length < path.length - 1) {
    const at = find(level, name);
    const field = must(fields[at], 'field');
    const inner = alterLevel({ rules, parents: [...parents, field], fields: rules.childrenOf(field) }, alteration);
    return fields.with(at, rules.withChildren(field, inner));
  }
  if (parent && !rules.isStruct(parent) && kind !== 'widen-column' && kind !== 'allow-nulls') {
    const part = fields.at(-1);
    const hint = part ? `. The fields of its ${part.name}s are under ${pathOf([...parents, part])}` : '';
    throw cannot(`change ${path.join('.')}`, `${pathOf(parents)} is not a struct${hint}`);
  }
  if (kind === 'add-column') return withAdded(level, name, alteration);
  const at = find(level, name);
  const chain = [...parents, must(fields[at], 'field')];
  if (kind === 'rename-column') checkName(level, alteration.to, at);
  if (kind === 'drop-column' && fields.length === 1) {
    throw cannot(`drop ${pathOf(chain)}`, `it is all that ${parent ? pathOf(parents) : rules.table} has`);
  }
  const changed = rules.changed(chain, alteration);
  return changed ? fields.with(at, changed) : fields.toSpliced(at, 1);
}

export function alterColumns<Field extends Named>(
  rules: FieldRules<Field>,
  fields: readonly Field[],
  alteration: ColumnAlteration,
): Field[] {
  return alterLevel({ rules, parents: [], fields }, alteration);
}

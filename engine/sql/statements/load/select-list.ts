/** What the query of a load asks of its files. */
import { foldName } from '../../../duckdb/fold-name.ts';
import type { Syntax } from '../../../duckdb/syntax.ts';
import type { Column } from '../../../job/column.ts';
import { type Expected, expectedColumn } from '../../../tables/expected.ts';
import { HIDDEN_COLUMNS } from '../../../tables/load/folder-columns.ts';
import { errorAtNode } from '../../bind/parse.ts';
import { descendants, nodeAt, nodesAt, textAt, textsAt } from '../../bind/tree.ts';
import type { Source } from '../../source.ts';

/** DuckDB parses these as columns, and calls a function where there is none. */
const NILADIC = /^(current_(date|time|timestamp|user|role|schema|catalog)|localtime(stamp)?|session_user)$/;

/** A column of the query that has a name, and the key of the file's column that it is, if it is no more than that. */
interface Item {
  readonly name: string;
  readonly from?: string;
}

interface SelectList {
  readonly items: readonly Item[];
  /** The keys of all that may be columns of the files. */
  readonly used: ReadonlySet<string>;
}

/** A column and the fields below it, as keys. `alias` is that of the files. */
function partsOf(node: Syntax, alias: string): string[] {
  const written = node.class === 'STAR' ? [textAt(node, 'relation_name'), '*'] : textsAt(node, 'column_names');
  const parts = written.filter(Boolean).map(foldName);
  return parts.length > 1 && parts[0] === alias ? parts.slice(1) : parts;
}

function readList(list: readonly Syntax[], alias: string): SelectList {
  const [items, used]: [Item[], Set<string>] = [[], new Set()];
  for (const node of list) {
    const earlier = new Set(items.map(({ name }) => foldName(name)));
    const columnIn = (inner: Syntax): string | undefined => {
      const [key = '*'] = partsOf(inner, alias);
      return key === '*' || NILADIC.test(key) || (earlier.has(key) && !used.has(key)) ? undefined : key;
    };
    const passedBy = (inner: Syntax): string | undefined =>
      partsOf(inner, alias).length === 1 ? columnIn(inner) : undefined;
    const replaced = nodesAt(node, 'replace_list').map((each) => ({
      name: textAt(each, 'key'),
      from: passedBy(nodeAt(each, 'value')),
    }));
    const renamed = nodesAt(node, 'rename_list').map((each) => ({
      name: textAt(each, 'value'),
      from: foldName(textAt(nodeAt(each, 'key'), 'column')),
    }));
    const name = textAt(node, 'alias') || textsAt(node, 'column_names').at(-1);
    items.push(...replaced, ...renamed, ...(name ? [{ name, from: passedBy(node) }] : []));
    for (const key of descendants(node).flatMap((inner) => columnIn(inner) ?? [])) used.add(key);
    for (const key of [...replaced.map((each) => foldName(each.name)), ...renamed.map(({ from }) => from)])
      used.add(key);
  }
  return { items, used };
}

/**
 * A column that the query passes on is read in the type of the column that it fills, and as text if it fills several of
 * which one is. One that the query computes anew, as in `strptime(day, '%d%m%y') AS day`, is not of the table's type
 * yet, unless that is text, which loses nothing.
 */
function typedColumns({ items, used }: SelectList, table: readonly Column[]): Map<string, Column> {
  const named = new Set(items.map(({ name }) => foldName(name)));
  const own = table.filter(
    ({ name, type }) => !named.has(foldName(name)) || (type === 'VARCHAR' && used.has(foldName(name))),
  );
  const typed = new Map(own.map((column) => [foldName(column.name), column]));
  for (const { name, from } of items) {
    const type = expectedColumn({ columns: table }, name)?.type;
    if (type && from && (type === 'VARCHAR' || !typed.has(from)))
      typed.set(from, { name: typed.get(from)?.name ?? from, type });
  }
  // They come from a file's path, unless the files turn out to have them.
  for (const { name } of HIDDEN_COLUMNS) if (used.has(name)) typed.delete(name);
  return typed;
}

function aliasOf(tree: Syntax): string {
  return foldName(textAt(nodeAt(tree, 'from_table'), 'alias'));
}

/** Those of the query's columns whose names do not depend on the files. */
export function namesGivenBy(tree: Syntax): string[] {
  return readList(nodesAt(tree, 'select_list'), aliasOf(tree)).items.map(({ name }) => name);
}

export function expectedBy(
  query: Source,
  tree: Syntax,
  table: readonly Column[],
  evolves: boolean,
): Omit<Expected, 'isGuess'> {
  const alias = aliasOf(tree);
  const list = nodesAt(tree, 'select_list');
  const nodes = list.flatMap((item) => descendants(item));
  const numbered = nodes.find((node) => node.class === 'POSITIONAL_REFERENCE');
  if (numbered) throw errorAtNode(query, numbered, 'INVALID_SQL', 'COPY INTO takes columns by name');
  const read = readList(list, alias);
  const typed = typedColumns(read, table);
  const stars = nodes.filter((node) => node.class === 'STAR' && partsOf(node, alias)[0] === '*');
  // A star can leave out only a column that is there.
  for (const name of stars.flatMap((star) => textsAt(star, 'exclude_list')).map(foldName)) {
    if (!typed.has(name) && !read.used.has(name)) typed.set(name, { name, type: 'VARCHAR' });
  }
  const seesAll = read.used.has(alias) || stars.some((star) => star.columns || !list.includes(star));
  return {
    columns: [...typed.values()],
    mentioned: [...read.used],
    takesAll: seesAll || (stars.length > 0 && evolves),
    grows: evolves,
    isStrict: seesAll || stars.length > 0,
  };
}

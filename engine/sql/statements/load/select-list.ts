/** What the query of a load asks of its files. */
import { foldName } from '../../../duckdb/fold-name.ts';
import type { Syntax } from '../../../duckdb/syntax.ts';
import type { Column } from '../../../job/column.ts';
import { type Expected, expectedColumn } from '../../../tables/expected.ts';
import { HIDDEN_COLUMNS } from '../../../tables/load/folder-columns.ts';
import { errorAtNode } from '../../bind/parse.ts';
import { descendants, nodeAt, nodesAt, textAt, textsAt } from '../../bind/tree.ts';
import type { Source } from '../../source.ts';
import { spells, type Token, tokenize, unquote } from '../../tokens.ts';

/** A column of the query that has a name, and the file's column that it is, if it is no more than that. */
interface Item {
  readonly name: string;
  readonly from?: string;
}

function itemsOf(node: Syntax, columnIn: (node: Syntax) => string | undefined): Item[] {
  if (node.class !== 'STAR') {
    const name = textAt(node, 'alias') || textsAt(node, 'column_names').at(-1);
    return name ? [{ name, from: columnIn(node) }] : [];
  }
  return [
    ...nodesAt(node, 'replace_list').map((each) => ({
      name: textAt(each, 'key'),
      from: columnIn(nodeAt(each, 'value')),
    })),
    ...nodesAt(node, 'rename_list').map((each) => ({
      name: textAt(each, 'value'),
      from: textAt(nodeAt(each, 'key'), 'column'),
    })),
  ];
}

/** One that fills several columns is text if any of them is. */
function oneTypeEach(columns: readonly Column[]): Column[] {
  const chosen = new Map<string, Column>();
  for (const column of columns) {
    if (!chosen.has(foldName(column.name)) || column.type === 'VARCHAR') chosen.set(foldName(column.name), column);
  }
  return [...chosen.values()];
}

/**
 * A column that the query passes on is read in the type of the column that it fills. One that the query computes anew,
 * as in `strptime(day, '%d%m%y') AS day`, is not of that type yet, unless that is text, which loses nothing.
 */
export function expectedBy(
  query: Source,
  tree: Syntax,
  table: readonly Column[],
  evolves: boolean,
): Omit<Expected, 'isGuess'> {
  const alias = foldName(textAt(nodeAt(tree, 'from_table'), 'alias'));
  const list = nodesAt(tree, 'select_list');
  const nodes = list.flatMap((item) => descendants(item));
  const numbered = nodes.find((node) => node.class === 'POSITIONAL_REFERENCE');
  if (numbered) throw errorAtNode(query, numbered, 'INVALID_SQL', 'COPY INTO takes columns by name');
  const partsOf = (node: Syntax): string[] => {
    const parts = node.class === 'COLUMN_REF' ? textsAt(node, 'column_names') : [];
    return parts.length > 1 && foldName(parts[0] ?? '') === alias ? parts.slice(1) : parts;
  };
  const items = list.flatMap((item) =>
    itemsOf(item, (node) => (partsOf(node).length === 1 ? partsOf(node)[0] : undefined)),
  );
  const used = new Set(
    [
      ...nodes.flatMap((node) => partsOf(node).slice(0, 1)),
      ...nodes.flatMap((node) => nodesAt(node, 'replace_list').map((each) => textAt(each, 'key'))),
      ...items.flatMap(({ from }) => from ?? []),
    ].map(foldName),
  );
  const excluded = nodes.flatMap((node) => textsAt(node, 'exclude_list')).map(foldName);
  const named = new Set(items.map(({ name }) => foldName(name)));
  const typed = [
    ...table.filter(({ name, type }) => !named.has(foldName(name)) || (type === 'VARCHAR' && used.has(foldName(name)))),
    ...items.flatMap(({ name, from }) => {
      const filled = expectedColumn({ columns: table }, name);
      return filled && from !== undefined ? { name: from, type: filled.type } : [];
    }),
  ];
  const unread = excluded.filter((name) => !used.has(name) && !expectedColumn({ columns: typed }, name));
  // Unless the files have a column of that name, `filename` is their address.
  const columns = oneTypeEach([...typed, ...unread.map((name) => ({ name, type: 'VARCHAR' }))]).filter(
    ({ name }) => !HIDDEN_COLUMNS.some((hidden) => hidden.name === foldName(name) && used.has(hidden.name)),
  );
  const hasStar = list.some((item) => item.class === 'STAR' && !item.expr);
  const seesAll = used.has(alias) || nodes.some((node) => node.class === 'STAR' && !(hasStar && list.includes(node)));
  return {
    columns,
    mentioned: [...used],
    takesAll: seesAll || (hasStar && evolves),
    grows: evolves,
    isStrict: hasStar || seesAll,
  };
}

function isStar(tokens: readonly Token[], at: number): boolean {
  return (
    spells(tokens[at], '*') && ['SELECT', 'DISTINCT', 'ALL', ',', '.'].some((word) => spells(tokens[at - 1], word))
  );
}

/** The query with these columns left out of its `*`. They are plain words. */
export function hidingFromStar(query: Source, names: readonly string[]): Source {
  const tokens = [...tokenize(query.text)];
  let depth = 0;
  const at = tokens.findIndex((token, i) => {
    depth += Number(spells(token, '(')) - Number(spells(token, ')'));
    return depth === 0 && isStar(tokens, i);
  });
  const star = tokens[at];
  if (!star || names.length === 0) return query;
  const excludes = spells(tokens[at + 1], 'EXCLUDE') || spells(tokens[at + 1], 'EXCEPT');
  const isList = excludes && spells(tokens[at + 2], '(');
  const end = isList ? tokens.findIndex((token, i) => i > at && spells(token, ')')) : at + (excludes ? 2 : 0);
  const given = tokens.slice(at + (isList ? 3 : 2), isList ? end : end + 1).filter((token) => !spells(token, ','));
  const more = names.filter((name) => !given.some((token) => foldName(unquote(token)) === name));
  const list = [...given.map(({ text }) => text), ...more].join(', ').replaceAll(', ., ', '.');
  return { ...query, text: `${query.text.slice(0, star.end)} EXCLUDE (${list})${query.text.slice(tokens[end]?.end)}` };
}

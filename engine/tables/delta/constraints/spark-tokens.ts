/** Spark SQL's lexical rules, for the text that a Delta log holds. */

/** `text` is what a name or a string stands for. A `name` was in backticks. `other` is whatever Veer does not read. */
export interface SparkToken {
  readonly kind: 'word' | 'name' | 'string' | 'number' | 'symbol' | 'other';
  readonly text: string;
}

const TOKEN =
  /\s*(?:(?<number>(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?\w*)|(?<word>\w+)|`(?<name>(?:[^`]|``)*)`|(?<string>'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")|(?<comment>--|\/\*)|(?<symbol><=>|<>|[<>!=]=|\|\||::|[-+*/%<>=!(),.])|(?<other>\S))/gisy;

const ESCAPES: Readonly<Record<string, string>> = {
  ...{ b: '\b', n: '\n', r: '\r', t: '\t' },
  // These two keep their backslash, for LIKE.
  ...{ '%': '\\%', _: '\\_' },
};

/** Spark's versions disagree on escapes by number, so those are not read. */
function stringToken(quoted: string): SparkToken {
  let isRead = true;
  const text = quoted.slice(1, -1).replace(/\\(.)/gs, (_, letter: string) => {
    isRead &&= !/[\duUZ]/.test(letter);
    return ESCAPES[letter] ?? letter;
  });
  return isRead ? { kind: 'string', text } : { kind: 'other', text: quoted };
}

export function sparkTokens(sql: string): SparkToken[] {
  return [...sql.trimEnd().matchAll(TOKEN)].map(({ 0: all, groups = {} }): SparkToken => {
    if (groups.string !== undefined) return stringToken(groups.string);
    if (groups.name !== undefined) return { kind: 'name', text: groups.name.replaceAll('``', '`') };
    const kind = (['number', 'word', 'symbol'] as const).find((each) => groups[each] !== undefined);
    return { kind: kind ?? 'other', text: all.trim() };
  });
}

/** Each run of names with dots between them. Some are keywords, but no column that the text names is missing. */
export function namedPaths(sql: string): string[][] {
  const tokens = sparkTokens(sql);
  const paths: string[][] = [];
  for (const [i, { kind, text }] of tokens.entries()) {
    if (kind !== 'word' && kind !== 'name') continue;
    const continued = tokens[i - 1]?.text === '.' && tokens[i - 1]?.kind === 'symbol' ? paths.at(-1) : undefined;
    if (continued) continued.push(text);
    else paths.push([text]);
  }
  return paths;
}

export function sparkName(name: string): string {
  return `\`${name.replaceAll('`', '``')}\``;
}

export function sparkString(text: string): string {
  return `'${text.replace(/['\\]/g, '\\$&')}'`;
}

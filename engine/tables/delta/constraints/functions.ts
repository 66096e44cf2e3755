/** The functions and casts that a constraint may use. */
import { quoteText } from '../../../duckdb/quote.ts';
import { alike, asDouble, type Kind, NUMBERS, type Operand, ofKind, Unreadable } from './operands.ts';

interface Signature {
  /** For each argument, the kinds that it may have. */
  readonly takes: readonly (readonly Kind[])[];
  /** Absent if it gives what it takes. */
  readonly gives?: Kind;
  readonly sql: (...args: string[]) => string;
}

const TEXT: readonly Kind[] = ['text'];
const ANY: readonly Kind[] = [...NUMBERS, 'boolean', 'text', 'date', 'time', 'other'];
/** Java changes the case of these by their place in a word, or into several letters. DuckDB does not. */
const SPECIAL_LETTERS = {
  lower: '[İΣ]',
  upper: '[ßŉǰΐΰևẖ-ẚ\\x{1F50}-\\x{1F56}\\x{1F80}-\\x{1FFC}\\x{FB00}-\\x{FB17}]',
};

const call = (name: string, gives: Kind | undefined, ...takes: (readonly Kind[])[]): Signature => {
  return { takes, gives, sql: (...args) => `${name}(${args.join(', ')})` };
};
/** DuckDB would remove other kinds of space too. */
const trimming = (name: string): Signature => ({ takes: [TEXT], sql: (text) => `${name}(${text}, ' ')` });
const casing = (name: keyof typeof SPECIAL_LETTERS): Signature => {
  const refusal = quoteText(`A constraint cannot be checked, since engines differ on ${name}() of `);
  const isSpecial = (text: string): string => `regexp_matches(${text}, '${SPECIAL_LETTERS[name]}')`;
  return {
    takes: [TEXT],
    sql: (text) =>
      `CASE WHEN ${isSpecial(text)} THEN error(${refusal} || left(${text}, 100)) ELSE ${name}(${text}) END`,
  };
};

const FUNCTIONS = new Map<string, Signature>(
  Object.entries({
    abs: call('abs', undefined, NUMBERS),
    char_length: call('length', 'integer', TEXT),
    character_length: call('length', 'integer', TEXT),
    contains: call('contains', 'boolean', TEXT, TEXT),
    day: call('day', 'integer', ['date', 'time']),
    endswith: call('ends_with', 'boolean', TEXT, TEXT),
    isnan: { takes: [['float', 'double']], gives: 'boolean', sql: (x) => `coalesce(isnan(${x}), false)` },
    isnotnull: { takes: [ANY], gives: 'boolean', sql: (x) => `(${x} IS NOT NULL)` },
    isnull: { takes: [ANY], gives: 'boolean', sql: (x) => `(${x} IS NULL)` },
    length: call('length', 'integer', TEXT),
    lower: casing('lower'),
    ltrim: trimming('ltrim'),
    month: call('month', 'integer', ['date', 'time']),
    rtrim: trimming('rtrim'),
    startswith: call('starts_with', 'boolean', TEXT, TEXT),
    trim: trimming('trim'),
    upper: casing('upper'),
    year: call('year', 'integer', ['date', 'time']),
  } satisfies Record<string, Signature>),
);

export function called(name: string, args: readonly Operand[]): Operand {
  if (name === 'coalesce' || (args.length === 2 && (name === 'nvl' || name === 'ifnull'))) {
    const values = alike(args);
    return { sql: `coalesce(${values.map(({ sql }) => sql).join(', ')})`, kind: values[0]?.kind ?? 'null' };
  }
  const signature = FUNCTIONS.get(name);
  if (!signature) throw new Unreadable(`${name} is not among ${[...FUNCTIONS.keys()].join(', ')} and coalesce`);
  const { takes, gives, sql } = signature;
  if (args.length !== takes.length) throw new Unreadable(`${name} has the wrong number of arguments`);
  if (args.some(({ kind }) => kind === 'null')) throw new Unreadable(`${name} is given NULL`);
  const values = args.map((arg, i) => ofKind(takes[i] ?? [], arg, name).sql);
  return { sql: sql(...values), kind: gives ?? args[0]?.kind ?? 'null' };
}

/** Any other cast rounds, parses or prints differently. `type` is in capitals. */
export function cast(operand: Operand, type: string): Operand {
  if (type === 'DOUBLE') return asDouble(ofKind(NUMBERS, operand, 'a cast to DOUBLE'));
  if (type !== 'BIGINT' && type !== 'STRING') throw new Unreadable('a cast is only to DOUBLE, BIGINT or STRING');
  const { sql } = ofKind(['integer'], operand, `a cast to ${type}`);
  return { sql: `CAST(${sql} AS ${type})`, kind: type === 'BIGINT' ? 'integer' : 'text' };
}

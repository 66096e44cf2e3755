import { type ErrorCode, VeerError } from '../job/errors.ts';

/** Some SQL, and where it starts in the text that the user wrote. */
export interface Source {
  readonly text: string;
  readonly offset: number;
  readonly script: string;
  /** It is of our making, so it may use the reserved names. The user's parts of it have been checked without this. */
  readonly hasOwnNames?: true;
}

const SHOWN_EITHER_SIDE = 60;

export function sourceOf(text: string): Source {
  return { text, offset: 0, script: text };
}

export function sliceSource({ text, offset, script }: Source, start: number, end?: number): Source {
  return { text: text.slice(start, end), offset: offset + start, script };
}

/** Puts SQL of our own around the user's, whose errors still point into the script. */
export function wrapSource(before: string, { text, offset, script }: Source, after = ''): Source {
  return { text: before + text + after, offset: offset - before.length, script };
}

/** DuckDB counts in bytes. */
export function indexOfByte(text: string, byte: number): number {
  return Buffer.from(text).subarray(0, byte).toString().length;
}

function excerpt(line: number, before: string, after: string): string {
  const printable = (text: string): string => text.replace(/\p{Cc}/gu, ' ');
  const head = before.length > SHOWN_EITHER_SIDE ? `...${before.slice(-SHOWN_EITHER_SIDE)}` : before;
  const tail = after.length > SHOWN_EITHER_SIDE ? `${after.slice(0, SHOWN_EITHER_SIDE)}...` : after;
  const lead = `LINE ${line}: ${printable(head)}`;
  return `${lead}${printable(tail)}\n${' '.repeat([...lead].length)}^`;
}

/** An error at an index of `source.text`, which shows that line of the script with a caret. */
export function errorAt(source: Source, index: number, code: ErrorCode, message: string): VeerError {
  const at = Math.max(0, source.offset + index);
  const lines = source.script.slice(0, at).split('\n');
  const before = lines.at(-1) ?? '';
  const after = source.script.slice(at).split(/\r?\n/, 1)[0] ?? '';
  const position = { line: lines.length, column: [...before].length + 1 };
  return new VeerError(code, `${message}\n\n${excerpt(position.line, before, after)}`, { position });
}

import { type ErrorCode, VeerError } from '../job/errors.ts';

/** From the index `at` on, a text is `length` characters of the script that start at `offset`, and then ours. */
interface Piece {
  readonly at: number;
  readonly offset: number;
  readonly length: number;
}

/** Some SQL, and where it starts in the text that the user wrote. */
export interface Source {
  readonly text: string;
  readonly offset: number;
  readonly script: string;
  /** Set if it was put together from several places of the script, in which case `offset` says nothing. */
  readonly pieces?: readonly Piece[];
  /** It is of our making, so it may use the reserved names. The user's parts of it have been checked without this. */
  readonly hasOwnNames?: true;
}

const SHOWN_EITHER_SIDE = 60;

export function sourceOf(text: string): Source {
  return { text, offset: 0, script: text };
}

function shifted(pieces: readonly Piece[], by: number): Piece[] {
  return pieces.map((piece) => ({ ...piece, at: piece.at + by }));
}

export function sliceSource({ text, offset, script, pieces }: Source, start: number, end = text.length): Source {
  const slice = { text: text.slice(start, end), offset: offset + start, script };
  if (!pieces) return slice;
  const within = pieces.filter(({ at, length }) => at < end && at + length > start);
  return { ...slice, pieces: shifted(within, -start) };
}

/** Puts SQL of our own around the user's, whose errors still point into the script. */
export function wrapSource(before: string, { text, offset, script, pieces }: Source, after = ''): Source {
  const wrapped = { text: before + text + after, offset: offset - before.length, script };
  return pieces ? { ...wrapped, pieces: shifted(pieces, before.length) } : wrapped;
}

/** SQL of our own, whose errors point at the start of what the user wrote for it. */
export function standingFor(written: Source, text: string): Source {
  return { text, offset: 0, script: written.script, pieces: [{ at: 0, offset: scriptIndex(written, 0), length: 0 }] };
}

/** Text is SQL of our own. */
export type Part = Source | string;

/** The parts one after another. Errors in the user's still point into the script, in any order and however often they come. */
export function joinSources(parts: readonly Part[], separator = ''): Source {
  let [text, script] = ['', ''];
  const pieces: Piece[] = [];
  for (const [i, part] of parts.entries()) {
    if (i > 0) text += separator;
    if (typeof part !== 'string') {
      const own = part.pieces ?? [{ at: 0, offset: part.offset, length: part.text.length }];
      for (const piece of shifted(own, text.length)) pieces.push(piece);
      script ||= part.script;
    }
    text += typeof part === 'string' ? part : part.text;
  }
  return { text, offset: 0, script, pieces };
}

/** `joinSources` as a template's tag. */
export function spliced(ours: TemplateStringsArray, ...parts: readonly Part[]): Source {
  return joinSources(ours.flatMap((text, i) => [text, parts[i] ?? '']));
}

/** An index in our own SQL stands for the nearest place in the user's. */
function scriptIndex({ offset, pieces = [] }: Source, index: number): number {
  const next = pieces.findIndex(({ at }) => at > index);
  const [before, after] = next < 0 ? [pieces.at(-1)] : [pieces[next - 1], pieces[next]];
  if (!before) return after?.offset ?? offset + index;
  const beyond = index - before.at - before.length;
  return after && after.at - index < beyond ? after.offset : before.offset + Math.min(index - before.at, before.length);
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
  const at = Math.max(0, scriptIndex(source, index));
  const lines = source.script.slice(0, at).split('\n');
  const before = lines.at(-1) ?? '';
  const after = source.script.slice(at).split(/\r?\n/, 1)[0] ?? '';
  const position = { line: lines.length, column: [...before].length + 1 };
  return new VeerError(code, `${message}\n\n${excerpt(position.line, before, after)}`, { position });
}

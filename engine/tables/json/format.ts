import { z } from 'zod';
import { foldName } from '../../duckdb/fold-name.ts';
import { quoteIdentifier } from '../../duckdb/quote.ts';
import { parseType } from '../../duckdb/types.ts';
import { must } from '../../job/errors.ts';
import type { Part, Source } from '../../job/scan.ts';
import { canonicalColumns } from '../columns.ts';
import type { TableContext } from '../context.ts';
import { strangerFault, strictnessSchema } from '../expected.ts';
import type { FileFormat, OpenedFiles, OpenRequest, ReadContext, Relation } from '../file-format.ts';
import { parseOptions } from '../options.ts';
import type { Remark } from '../table.ts';
import { shown, TextFault } from '../text/fault.ts';
import { dateFormatsOf, looksTyped } from '../text/infer.ts';
import type { RowWriter } from '../text/local-copy.ts';
import { declaredColumns, type FileSample, openText, type TextSchema } from '../text/open-text.ts';
import { type FilePlan, readText, storedPositions } from '../text/read-text.ts';
import { scratchFormat } from '../text/scratch.ts';
import { SHORTEST_HEAD, type TextFile } from '../text/text-file.ts';
import { isChecked } from '../text/value-rule.ts';
import { converter, fieldPicker, isNested, Misfit, StrangeKey } from './convert.ts';
import { directJson, type NeededField } from './direct.ts';
import { expectedFields, loneColumn } from './expected-fields.ts';
import { type JsonOptions, jsonOptionsSchema } from './options.ts';
import {
  declaredShape,
  inferShape,
  isString,
  type KeyedValues,
  type Shape,
  type ShapeSearch,
  shapeSchema,
  someShape,
  valuesByKey,
} from './shape.ts';
import { firstRecords, sniffJson } from './sniff.ts';
import { type JsonRecord, JsonTokenizer } from './tokenizer.ts';
import { isObject, numberText, printJson } from './values.ts';

/** Deeper values stay JSON. */
const MAX_TYPED_DEPTH = 32;

const detailsSchema = z.object({
  options: jsonOptionsSchema,
  /** False if each record is the value of a single column, rather than an object of columns. */
  hasKeys: z.boolean(),
  isDeclared: z.boolean(),
  expected: strictnessSchema.optional(),
  fields: z.array(z.object({ key: z.string(), name: z.string(), shape: shapeSchema })),
});
type Details = z.infer<typeof detailsSchema>;

/** For a key that is text because some of its values are words, and the rest numbers. */
function remarksOn({ name, shape, values }: KeyedValues & { shape: Shape }, { placeOf }: ShapeSearch): Remark[] {
  const word = shape.hasNumbers
    ? (values.filter(isString).find((value) => !looksTyped(value)) ?? values.find(isString))
    : undefined;
  if (word === undefined) return [];
  const advice = `TRY_CAST(${quoteIdentifier(name)} AS DOUBLE) gives its numbers, and NULL for the rest.`;
  return [{ column: name, text: `Column ${name} is text because ${placeOf(word)} has ${shown(word)}. ${advice}` }];
}

async function findSchema(
  context: TableContext,
  samples: readonly FileSample<JsonRecord>[],
  options: JsonOptions,
  { declared, expected }: Pick<OpenRequest, 'declared' | 'expected'>,
): Promise<TextSchema> {
  const sampled = samples.flatMap(({ rows }) => rows.map(({ value }) => value)).filter((value) => value !== null);
  const records = sampled.concat(expected?.examples ?? []);
  const hasKeys =
    typeof options.records === 'boolean'
      ? options.records
      : expected !== undefined || records.length === 0 || records.some(isObject);
  const placeOf = (text: string): string => {
    const places = samples.map(({ address, rows }) => ({
      address,
      row: rows.find(({ value }) => printJson(value).includes(JSON.stringify(text))),
    }));
    const place = places.find(({ row }) => row);
    return `${place?.address}, line ${place?.row?.line}`;
  };
  const depth = options.maximum_depth ?? -1;
  const search: ShapeSearch = {
    conventions: {
      numberStyles: [],
      dateFormats: dateFormatsOf(options),
      doubtsPoints: false,
      doubtsCommas: false,
      isJson: true,
    },
    maxDepth: depth < 0 ? MAX_TYPED_DEPTH : Math.min(depth, MAX_TYPED_DEPTH),
    placeOf,
  };
  const found = hasKeys
    ? valuesByKey(records.filter(isObject))
    : [{ key: '', name: declared?.[0]?.name ?? 'json', values: records }];
  const keyed =
    (expected && expectedFields(hasKeys ? expected : loneColumn(expected), found, search)) ??
    declared?.map(({ name, type }) => {
      const values = found.find((column) => foldName(column.name) === foldName(name))?.values ?? [];
      return { key: name, name, values, shape: declaredShape(name, parseType(type), values, search) };
    }) ??
    found.map((column) => ({ ...column, shape: inferShape(column.name, column.values, search, hasKeys ? 1 : 0) }));
  const fields = keyed.map(({ key, name, shape }) => ({ key, name, shape }));
  return {
    columns: await canonicalColumns(
      context.sandbox,
      fields.map(({ name, shape }) => ({ name, type: shape.type })),
    ),
    details: {
      options,
      hasKeys,
      isDeclared: (declared ?? expected) !== undefined,
      expected: expected && strictnessSchema.parse(expected),
      fields,
    } satisfies Details,
    values: keyed.map(({ values }) =>
      values.map((value) => numberText(value) ?? (typeof value === 'string' ? value : printJson(value))),
    ),
    remarks: keyed.flatMap((column) => remarksOn(column, search)),
  };
}

async function openJson(context: TableContext, request: OpenRequest): Promise<OpenedFiles> {
  const options = parseOptions('JSON', jsonOptionsSchema, request.options);
  const declared = await declaredColumns(context, request, options);
  return openText<JsonRecord>(context, request, options, {
    format: 'json',
    parser: async (file, onRow) => new JsonTokenizer(sniffJson(await file.head(), options, true), onRow),
    schema: (samples) => findSchema(context, samples, options, { ...request, declared }),
  });
}

function recordConverter(
  address: string,
  { options, hasKeys, fields, expected }: Details,
  needed: readonly NeededField[],
  isStrict: boolean,
  writer: RowWriter,
): (record: JsonRecord) => void {
  const pick = fieldPicker('', fields, isStrict);
  const converters = needed.map(({ position, name, shape }) => ({ position, convert: converter(name, shape) }));
  return ({ line, value }) => {
    try {
      if (hasKeys && value !== null && !isObject(value))
        throw new Misfit(`${shown(printJson(value))} is not an object, as the other records are.`);
      const values = hasKeys && isObject(value) ? pick(value) : [value];
      writer.add(
        line,
        converters.map(({ position, convert }) => convert(values[position])),
      );
    } catch (error) {
      if (!(error instanceof Misfit)) throw error;
      if (expected && error instanceof StrangeKey) throw strangerFault(expected, address, line, error.path);
      if (!options.ignore_errors) throw new TextFault(line, error.message);
    }
  };
}

/** A number that becomes a decimal or text must not pass through a double. */
function wantsDigits({ type, declared, hasNumbers }: Shape): boolean {
  return hasNumbers === true || /^(DECIMAL|JSON$)/.test(type) || (declared === true && type === 'VARCHAR');
}

async function planFile(
  file: TextFile,
  details: Details,
  needed: readonly NeededField[],
  isStrict: boolean,
): Promise<FilePlan> {
  const head = await file.head();
  const exactNumbers = needed.some(({ shape }) => someShape(shape, wantsDigits));
  const layout = sniffJson(head, details.options, exactNumbers);
  // A small file is read sooner than a pattern is made for it.
  const isSmall = head.text.length < SHORTEST_HEAD;
  const examples = isSmall || layout.isArray || !details.hasKeys ? [] : firstRecords(head, layout).filter(isObject);
  const direct = directJson({ fields: details.fields, needed, isStrict, isLines: layout.isLines, examples });
  const columns = needed.map(({ position, name, shape }) => ({
    position,
    name,
    type: shape.type,
    isJson: isNested(shape),
    isChecked: !details.isDeclared || (!isNested(shape) && isChecked(shape)),
  }));
  return {
    cuts: layout.isLines ? {} : undefined,
    format: direct?.format ?? scratchFormat(columns),
    parser: (writer) =>
      new JsonTokenizer(layout, recordConverter(file.address, details, direct?.needed ?? needed, isStrict, writer)),
  };
}

function readJsonParts(
  context: ReadContext,
  source: Source,
  parts: readonly Part[],
  columns: readonly number[],
): Promise<Relation[]> {
  const details = detailsSchema.parse(source.details);
  const { positions, isAll } = storedPositions(source, columns);
  const needed = positions.map((position) => ({ position, ...must(details.fields[position], 'field') }));
  return readText(context, source, parts, {
    options: details.options,
    positions,
    planFile: (file) => planFile(file, details, needed, details.expected?.isStrict ?? (isAll && !details.isDeclared)),
  });
}

export const jsonFormat: FileFormat = { open: openJson, read: readJsonParts };

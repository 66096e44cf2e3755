import { sum } from '../../../job/sizes.ts';
import type { TableChange } from '../../../job/write.ts';
import { type ContentFile, FILE_CONTENT } from '../avro/manifest.ts';
import type { IcebergSnapshot } from '../metadata.ts';

type Counted = Pick<ContentFile, 'content' | 'record_count' | 'file_size_in_bytes'>;

const rowsOf =
  (content: Counted['content']) =>
  (file: Counted): number =>
    file.content === content ? Math.max(0, file.record_count) : 0;

/** Each has an `added-` and a `total-` figure, and one for what is gone, whose word varies. */
const MEASURES: readonly (readonly [name: string, gone: string, of: (file: Counted) => number])[] = [
  ['data-files', 'deleted', ({ content }) => Number(content === FILE_CONTENT.data)],
  ['records', 'deleted', rowsOf(FILE_CONTENT.data)],
  ['files-size', 'removed', (file) => file.file_size_in_bytes],
  ['delete-files', 'removed', ({ content }) => Number(content !== FILE_CONTENT.data)],
  ['position-deletes', 'removed', rowsOf(FILE_CONTENT.positionDeletes)],
  ['equality-deletes', 'removed', rowsOf(FILE_CONTENT.equalityDeletes)],
];

/** Readers of new rows pass over a `replace`, and need not look for removals in an `append`. */
function operationOf(kind: TableChange['kind'], adds: boolean, removes: boolean): string {
  if (kind === 'compact') return 'replace';
  if (kind === 'rewrite' && removes) return adds ? 'overwrite' : 'delete';
  return kind === 'overwrite' || kind === 'dynamic-overwrite' ? 'overwrite' : 'append';
}

/** A total that the parent does not give is left out. */
export function summaryOf(
  { kind }: TableChange,
  parent: IcebergSnapshot | undefined,
  added: readonly Counted[],
  removed: readonly Counted[],
): Record<string, string> {
  const summary: Record<string, string> = {
    operation: operationOf(kind, added.length > 0, removed.length > 0),
    ...(kind === 'dynamic-overwrite' && { 'replace-partitions': 'true' }),
    'engine-name': 'Veer',
  };
  for (const [name, gone, of] of MEASURES) {
    const [more, less] = [sum(added.map(of)), sum(removed.map(of))];
    const total = (parent ? Number(parent.summary?.[`total-${name}`]) : 0) + more - less;
    if (more > 0) summary[`added-${name}`] = String(more);
    if (less > 0) summary[`${gone}-${name}`] = String(less);
    if (total >= 0) summary[`total-${name}`] = String(total);
  }
  return summary;
}

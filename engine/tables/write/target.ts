import { createHash } from 'node:crypto';
import { must } from '../../job/errors.ts';
import type { Settings } from '../../job/settings.ts';
import type { FileRecipe } from '../../job/write.ts';

/** Tasks are given about one file's worth of rows. Cut at exactly the target, a few more would make a sliver. */
const FILE_SIZE_SLACK = 1.25;

export function fileBytesFor({ targetFileBytes }: Settings): number {
  return Math.ceil(targetFileBytes * FILE_SIZE_SLACK);
}

/** The size that a write aims at, whether a setting or the table gave it. */
export function targetBytesOf({ fileBytes }: FileRecipe): number {
  return Math.floor(must(fileBytes, 'file size') / FILE_SIZE_SLACK);
}

/** Stands for an id in a file name, whatever characters the id has. */
export function tagOf(id: string): string {
  return createHash('sha256').update(id).digest('hex').slice(0, 16);
}

import { createHash } from 'node:crypto';
import { compareText } from '../../job/compare.ts';
import type { LoggedFile } from '../lake/logged-table.ts';

/** Equal for the same files with the same deletes, in any order. */
export function digestOfFiles(files: readonly LoggedFile[]): string {
  const hash = createHash('sha256');
  for (const { address, deletes = [] } of files.toSorted((a, b) => compareText(a.address, b.address))) {
    hash.update(JSON.stringify([address, deletes.map((each) => JSON.stringify(each)).sort()]));
  }
  return hash.digest('base64url');
}

const SMALL_FACTOR = 0.2;
const MERGED_FACTOR = 1.2;

/**
 * Cuts a run of sizes into slices near `target`, and gives the first index of each.
 * [60, 60, 10, 95, 10] at 100 starts at 0, 1 and 3: a small chunk joins the slice before it.
 */
export function splitBySize(sizes: readonly number[], target: number, smallFactor = SMALL_FACTOR): number[] {
  const chunks: { start: number; size: number }[] = [];
  for (const [start, size] of sizes.entries()) {
    const last = chunks.at(-1);
    if (last && last.size + size <= target) last.size += size;
    else chunks.push({ start, size });
  }
  const slices: typeof chunks = [];
  for (const chunk of chunks) {
    const last = slices.at(-1);
    const joins =
      last &&
      (last.size + chunk.size < target * MERGED_FACTOR || Math.min(last.size, chunk.size) < target * smallFactor);
    if (joins) last.size += chunk.size;
    else slices.push(chunk);
  }
  return slices.map(({ start }) => start);
}

/** Of two in the middle, the smaller. At least 1, so that a factor of it is a threshold even if there is none. */
export function median(sizes: readonly number[]): number {
  return Math.max(1, sizes.toSorted((a, b) => a - b)[Math.ceil(sizes.length / 2) - 1] ?? 0);
}

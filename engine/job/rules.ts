/** Every rule that can appear in a report's decisions, with what it does. */
export const RULES = {
  coalesce: 'neighbouring small partitions become one task',
  broadcast: 'a shuffle join becomes a broadcast hash join',
  'local-read': 'a shuffle that is no longer needed is read by map output',
  'shuffled-hash': 'a sort-merge join becomes a shuffled hash join',
  'sort-merge': 'a hash join whose build side fits no memory size becomes a sort-merge join',
  'skew-split': 'a skewed partition, or a join that multiplies its rows, becomes several tasks',
  'hot-keys': 'the rows of hot keys are joined where they are read, and only the others are shuffled',
  rebalance: 'REBALANCE output is split and merged to the advisory size',
  empty: 'an empty input removes work',
  defer:
    'an input estimated above four advisory sizes, or above one if that costs no wave, waits until the other side of its join is measured',
  'runtime-filter': "a finished side's keys filter the other side's scan",
  reorder: 'joins are reordered from measured sizes',
  repartition: 'partitions above four advisory sizes are divided further',
  'range-partition': 'a window with no PARTITION BY, a quantile or a join with no equality is computed range by range',
  unbroadcast: 'a planned broadcast proves too large and becomes a shuffle join',
  resize: 'a task gets another memory size than its siblings or its last attempt',
  'split-task': 'a task that exhausted the largest memory size becomes several',
  fallback: 'work that was kept in one task to save a shuffle proves too much for it, and is planned again in stages',
  backup: 'a task that is much slower than its siblings is started a second time, and the first to finish counts',
  'skip-partial': 'partial aggregation is left out where it is measured not to reduce rows',
  'merge-shuffle': 'a stage joins small shuffle objects, where that costs less than the requests to read them',
  pace: 'fewer tasks run at once, where more would only wait for the request rate of S3',
  'single-task': 'the query, or all that is left of it, is small enough for one task',
  gather: 'an operator has no distributed form, so its input went to one task',
} as const;

export type RuleName = keyof typeof RULES;
export const RULE_NAMES = Object.keys(RULES) as [RuleName, ...RuleName[]];

/** Some queries have no plan without these, so they cannot be turned off. */
export const REQUIRED_RULES: readonly RuleName[] = ['gather'];

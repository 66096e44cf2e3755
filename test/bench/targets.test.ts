import { expect, it } from 'vitest';
import { failures, judgeTargets } from '../../bench/suite/report/targets.ts';
import type { Measurement, QueryResult, Results } from '../../bench/suite/results.ts';

const took = (...times: number[]): Measurement => ({ runs: times.map((ms) => ({ ms })) });
const wrong: Measurement = { runs: [], problem: { kind: 'differs', detail: '1 rows, expected 2' } };

function resultsOf(queries: QueryResult['by'][], trial = false) {
  const named = queries.map((by, i) => ({ name: `q${i}`, by }));
  return { trial, workloads: [{ name: 'tpch10', title: 'TPC-H', runs: 1, queries: named }] } as Results;
}

function againstSpark(results: Results) {
  const judged = judgeTargets(results).filter(({ target }) => target.includes('Spark'));
  return judged.map(({ measured, verdict }) => `${measured}: ${verdict}`);
}

it('judges the ratio of the totals of medians, and each query', () => {
  const results = resultsOf([
    { veer: took(900, 10, 5), spark: took(290) },
    { veer: took(20), spark: took(10) },
  ]);
  expect(againstSpark(results)).toEqual(['10.0×: held', '1 above; the worst is q1, 2.00×: missed']);
});

it("leaves a peer's failure out of both sides", () => {
  const results = resultsOf([
    { veer: took(10), spark: took(120) },
    { veer: took(1000), spark: wrong },
  ]);
  expect(againstSpark(results)[0]).toBe('12.0× (1 of 2 queries): held');
  expect(failures(results)).toEqual([]);
});

it('misses the target and fails the run when Veer is wrong', () => {
  const results = resultsOf([
    { veer: took(10), spark: took(120) },
    { veer: wrong, spark: took(60) },
  ]);
  expect(againstSpark(results)[0]).toBe('12.0× (1 of 2 queries): missed');
  expect(failures(results)).toEqual(['TPC-H, q1: Veer differs: 1 rows, expected 2']);
});

it('judges neither a trial nor a workload that was cut short', () => {
  const fast = { veer: took(10), spark: took(60) };
  expect(againstSpark(resultsOf([fast], true))[0]).toBe('6.00×: not judged');
  expect(againstSpark(resultsOf([fast, { veer: took(10) }]))[0]).toBe('6.00× (1 of 2 queries): not judged');
});

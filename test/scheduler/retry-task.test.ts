import { describe, expect, test } from 'vitest';
import { MOST_MISHAPS, retryTask } from '../../engine/scheduler/retry-task.ts';
import { AQE, Sketch, without } from '../optimizer/sketch.ts';

const exhausted = (what: string) => ({ code: 'LIMIT_EXCEEDED', message: 'The cause', exhausted: what });
const MEMORY = exhausted('memory');
const LARGEST = { memoryMb: 3008 };

const joinOf = (type, left, right) => (s) => s.shuffleJoin(type, s.stage(left), s.stage(right));
const TWO_PARTITIONS = joinOf('full', [12, 12], [12, 12]);
const ONE_KEY = (s) => s.window(s.stage([[30, 30]]));

function retry(build, error, task = {}, settings = {}) {
  const s = new Sketch(settings);
  const { tasks, groups, context } = s.layOut(build(s));
  return retryTask({ ...tasks[0], ...task }, error, groups[0], context);
}

const rangesOf = ({ tasks }) => tasks.map(({ reads }) => reads.map(({ range }) => range));

describe('an error', () => {
  test.each(['QUERY_FAILED', 'INVALID_INPUT', 'ACCESS_DENIED', 'INTERNAL'])('%s fails the job at once', (code) => {
    const error = { code, message: 'The cause' };
    expect(retry(ONE_KEY, error)).toEqual({ error });
  });

  test('that may pass is tried again, a limited number of times', () => {
    const error = { code: 'UNAVAILABLE', message: 'Slow down' };
    expect(retry(ONE_KEY, error, { mishaps: MOST_MISHAPS - 1 }).tasks).toMatchObject([
      { mishaps: MOST_MISHAPS, memoryMb: 1024 },
    ]);
    expect(retry(ONE_KEY, error, { mishaps: MOST_MISHAPS, attempts: 6 }).error.message).toMatch(
      /failed 6 times.*Slow down/,
    );
  });
});

describe('resize', () => {
  test.each(['memory', 'time'])('a task out of %s moves up one size', (what) => {
    expect(retry(ONE_KEY, exhausted(what))).toMatchObject({
      tasks: [{ memoryMb: 1769 }],
      note: { rule: 'resize', reason: `task 0 ran out of ${what} at 1024 MB, and runs again at 1769 MB` },
    });
  });

  test('also with adaptivity off', () => {
    expect(retry(ONE_KEY, MEMORY, {}, { [`${AQE}enabled`]: false }).note.rule).toBe('resize');
  });

  test('but not for a full disk, or when it is off', () => {
    expect(retry(TWO_PARTITIONS, exhausted('disk')).note.rule).toBe('split-task');
    expect(retry(TWO_PARTITIONS, MEMORY, {}, without('resize')).note.rule).toBe('split-task');
  });
});

describe('split-task', () => {
  test.each([
    [0, 256, [256, 384]],
    [7, 510, [510, 511]],
    [0, undefined, [undefined, undefined]],
  ])('after %s halvings, the halves of rank %s rank before the next task', (halvings, rank, ranks) => {
    const { tasks } = retry(TWO_PARTITIONS, exhausted('disk'), { ...LARGEST, halvings, rank });
    expect(tasks.map((task) => task.rank)).toEqual(ranks);
  });

  test('cuts between partitions, alike on both sides', () => {
    const [first, second] = [
      { start: 0, end: 1 },
      { start: 1, end: 2 },
    ];
    expect(rangesOf(retry(TWO_PARTITIONS, MEMORY, LARGEST))).toEqual([
      [first, first],
      [second, second],
    ]);
  });

  test.each([['inner', 1], ['right', 1], ...['left', 'semi', 'anti', 'mark', 'single'].map((type) => [type, 0])])(
    'cuts one partition of a %s join in input %d, the largest that may be cut',
    (type, cut) => {
      const halves = rangesOf(retry(joinOf(type, [[10, 10]], [[20, 20]]), MEMORY, LARGEST));
      expect(halves.map((ranges) => ranges[cut].slice)).toEqual([
        [0, 1],
        [1, 2],
      ]);
      expect(halves.map((ranges) => ranges[1 - cut].slice)).toEqual([undefined, undefined]);
    },
  );

  test.each([
    ['a partition that was hashed again as often as may be', ONE_KEY, MEMORY, { ...LARGEST, halvings: 8 }, {}],
    ['a task that was halved eight times', TWO_PARTITIONS, exhausted('time'), { ...LARGEST, halvings: 8 }, {}],
    ['anything when it is off', TWO_PARTITIONS, MEMORY, LARGEST, without('split-task', 'sort-merge')],
  ])('gives up on %s', (_, build, error, task, settings) => {
    expect(retry(build, error, task, settings)).toEqual({
      error: {
        code: 'LIMIT_EXCEEDED',
        message: expect.stringMatching(/cannot be divided.*veer\.memorySizesMb.*The cause/),
      },
    });
  });
});

describe('sort-merge', () => {
  const MERGED = { tasks: [{ mergeAll: true }], note: { rule: 'sort-merge' } };

  test('replaces the hash join of a task that cannot be cut', () => {
    expect(retry(joinOf('full', [[10, 10]], [[20, 20]]), MEMORY, LARGEST)).toMatchObject(MERGED);
  });

  test('or that cutting did not help', () => {
    expect(retry(TWO_PARTITIONS, MEMORY, { ...LARGEST, halvings: 1 })).toMatchObject(MERGED);
  });

  test('is tried once, and not for lack of time', () => {
    expect(retry(TWO_PARTITIONS, MEMORY, { ...LARGEST, halvings: 1, mergeAll: true }).note.rule).toBe('split-task');
    expect(retry(TWO_PARTITIONS, exhausted('time'), { ...LARGEST, halvings: 1 }).note.rule).toBe('split-task');
  });
});

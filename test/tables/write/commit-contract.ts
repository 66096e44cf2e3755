import { expect, test } from 'vitest';
import { readVersionOf } from '../../../engine/tables/write/plan-write.ts';
import { failure, lost, type Writes } from './harness.ts';

const DYNAMIC = { 'spark.sql.sources.partitionOverwriteMode': 'dynamic' };

/** What commits to tables promise, in either format, on a folder as on S3. */
export function commitContract(writes: Writes) {
  const { at, context, stage, write, read, create, insert } = writes;
  const commits = (name: string) => writes.commits(at(name));
  const day = (value: string) => ({ overwrite: true, partition: [{ name: 'day', value }] });

  test('a table shows only the accepted attempt, and only once it is committed', async () => {
    await write(create('attempts'), 'SELECT 0 AS n');
    const { attempt, commit } = await stage(insert('attempts'), 'SELECT 1');
    await attempt('SELECT 2');
    expect(await read(at('attempts'))).toEqual([[0]]);
    await commit();
    await attempt('SELECT 3');
    expect(await read(at('attempts'))).toEqual([[0], [1]]);
  });

  test('a commit that is repeated, even at once, later or from planning, counts once', async () => {
    const creation = create('repeats');
    const created = await stage(creation, 'SELECT 0 AS n');
    await Promise.all([created.commit(), created.commit()]);
    const request = insert('repeats', { overwrite: true });
    const { commit } = await stage(request, 'SELECT 1');
    await Promise.all([commit(), commit(), commit()]);
    await write(insert('repeats'), 'SELECT 2');
    await commit();
    await write(request, 'SELECT 1');
    await write(creation, 'SELECT 0 AS n');
    expect(await read(at('repeats'))).toEqual([[1], [2]]);
    expect(await commits('repeats')).toHaveLength(3);
  });

  test('writers that append at once all commit, across a checkpoint', async () => {
    await write(create('crowd'), 'SELECT 0 AS n');
    const writers = [];
    for (let n = 1; n <= 12; n++) writers.push(await stage(insert('crowd'), `SELECT ${n}`));
    await Promise.all(writers.map(({ commit }) => commit()));
    await writers[0].commit();
    expect((await read(at('crowd'))).flat()).toEqual([0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]);
    expect(await commits('crowd')).toHaveLength(13);
  });

  test('an overwrite fails rather than erase a commit that it has not seen', async () => {
    await write(create('race', { partitionBy: ['day'] }), "SELECT 0 AS n, 'a' AS day");
    const losers = [
      await stage(insert('race', { overwrite: true }), "SELECT 1, 'z'"),
      await stage(insert('race', day('a')), 'SELECT 2'),
      await stage(insert('race', { overwrite: true }), "SELECT 3, 'a'", DYNAMIC),
      await stage(create('race', { ifExists: 'replace' }), 'SELECT 4 AS other'),
    ];
    const elsewhere = await stage(insert('race', day('b')), 'SELECT 5');
    await write(insert('race'), "SELECT 6, 'a'");
    for (const { commit } of losers) {
      expect(await commit()).toEqual(lost('Another writer changed rows that this statement replaces in race'));
    }
    await elsewhere.commit();
    expect((await read(at('race'))).join(' ')).toBe('0,a 5,b 6,a');
  });

  test('that includes a commit made while its query was being bound', async () => {
    await write(create('early'), 'SELECT 0 AS n');
    const request = insert('early', { overwrite: true });
    const readVersion = await readVersionOf(context(), request);
    await write(insert('early'), 'SELECT 1');
    const { commit } = await stage({ ...request, readVersion }, 'SELECT 2');
    expect(await commit()).toEqual(lost('Another writer'));
  });

  test('of two tables made in one place at once, one is made', async () => {
    const first = await stage(create('place_a', { location: at('place') }), 'SELECT 1 AS n');
    const second = await stage(create('place_b', { location: at('place') }), 'SELECT 2 AS n');
    const outcomes = (await Promise.all([first.commit(), second.commit()])).map(({ kind }) => kind);
    expect(outcomes.toSorted()).toEqual(['committed', 'lost']);
    expect(await read(at('place'))).toEqual([[outcomes.indexOf('committed') + 1]]);
  });

  test('any text can be a partition, be overwritten and be vacuumed', async () => {
    const odd = [
      'a/b',
      'a b+c',
      '100%',
      '%41',
      'x=y',
      '..',
      "it's",
      'é日本',
      'NULL',
      '__HIVE_DEFAULT_PARTITION__',
      'a\nb',
    ];
    const values = [...odd.map((value) => `'${value.replaceAll("'", "''")}'`), 'NULL'].join(', ');
    await write(create('odd', { partitionBy: ['p q'] }), `SELECT 1 AS n, unnest([${values}]) AS "p q"`);
    await write(insert('odd', { overwrite: true }), `SELECT 2, unnest([${values}])`, DYNAMIC);
    expect(await writes.vacuum(at('odd'), 0)).toBe(odd.length + 1);
    expect(await read(at('odd'))).toEqual([...odd.toSorted(), null].map((value) => [2, value]));
  });
}

export function copyContract({ at, stage, write, read, listed, text, copy }: Writes) {
  test('COPY shows only accepted files, then _SUCCESS, however often it is committed', async () => {
    const { attempt, commit } = await stage(copy('out', { partition_by: ['p'] }), "SELECT 1 AS n, 'a' AS p");
    await attempt("SELECT 2, 'b'");
    expect((await listed(at('out'))).every((name) => /^_temporary-\w+\/[\w-]+\.staged$/.test(name))).toBe(true);
    await Promise.all([commit(), commit(), commit()]);
    await commit();
    const names = await listed(at('out'));
    expect(names).toEqual(['_SUCCESS', expect.stringMatching(/^p=a\/part-00000-\w+\.csv$/)]);
    expect(await text(at(`out/${names[1]}`))).toBe('n\n1\n');
  });

  test('COPY replaces a folder only when told to, and a stale commit does not undo that', async () => {
    const options = { format: 'parquet', partition_by: ['p'] };
    const rival = await stage(copy('full', options), 'SELECT 0 AS n, 0 AS p');
    const first = await write(copy('full', { ...options, overwrite: true }), 'SELECT 1 AS n, 1 AS p');
    const refusal = failure('INVALID_INPUT', 'is not empty', 'OVERWRITE');
    await expect(stage(copy('full', options), 'SELECT 2 AS n, 2 AS p')).rejects.toMatchObject(refusal);
    await expect(rival.commit()).rejects.toMatchObject(refusal);
    await write(copy('full', { ...options, overwrite: true }), 'SELECT 3 AS n, 3 AS p');
    expect(await first.commit()).toEqual(lost('was deleted before it could be moved'));
    expect(await read(at('full'))).toEqual([[3, '3']]);
    expect(await listed(at('full'))).toContain('_SUCCESS');
  });

  test('two COPY statements at once never leave a mixture', async () => {
    const options = { format: 'parquet', partition_by: ['p'], overwrite: true };
    const writers = [];
    for (const n of [1, 2])
      writers.push(await stage(copy('mixed', options), `SELECT ${n} AS n, range AS p FROM range(4)`));
    const outcomes = await Promise.all(writers.map(({ commit }) => commit()));
    const files = (await listed(at('mixed'))).filter((name) => !name.startsWith('_temporary'));
    if (outcomes.every(({ kind }) => kind === 'lost')) expect(files).toEqual([]);
    else expect(await read(at('mixed'), 'SELECT count(*)::INT, count(DISTINCT n)::INT FROM t')).toEqual([[4, 1]]);
  });

  test('COPY to one file appears whole, and replaces it only when told to', async () => {
    const rival = await stage(copy('one/x.csv'), 'SELECT 2 AS n');
    const { plan, commit } = await stage(copy('one/x.csv'), 'SELECT 1 AS n');
    expect(plan.singleFile).toBe(true);
    await Promise.all([commit(), commit()]);
    await commit();
    await expect(rival.commit()).rejects.toMatchObject(failure('INVALID_INPUT', 'exists already'));
    await expect(stage(copy('one/x.csv'), 'SELECT 3')).rejects.toThrow('exists already');
    expect(await text(at('one/x.csv'))).toBe('n\n1\n');
    await write(copy('one/x.csv', { overwrite: true }), 'SELECT 4 AS n');
    expect(await text(at('one/x.csv'))).toBe('n\n4\n');
    expect(await listed(at('one'))).toEqual(['x.csv']);
  });
}

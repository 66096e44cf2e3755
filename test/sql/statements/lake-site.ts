import { expect } from 'vitest';
import { jobRequestSchema } from '../../../engine/job/request.ts';
import { sourceOf } from '../../../engine/sql/source.ts';
import { wholeFiles } from '../../../engine/sql/statements/change/whole-files.ts';
import { pinTable } from '../../../engine/tables/change/pinned-table.ts';
import { DrivenJob, query, RUNNING_HERE } from '../../faults/driven-job.ts';
import { useIceberg } from '../../tables/iceberg/harness.ts';

export const FORMATS = ['delta', 'iceberg'];

/** Call at the top of a test file. In SQL, `@name` is the quoted path of a table's folder. */
export function useLakeSite() {
  const t = useIceberg();
  const home = `${t.root}/.veer`;
  const request = (sql: string, settings = {}, parameters = {}) => ({
    sql: sql.replace(/@(\w+)/g, `'${t.root}/$1'`),
    settings,
    parameters,
  });
  const submit = (...given: Parameters<typeof request>) => DrivenJob.submit(home, request(...given));
  const contextIn = (timeZone: string) => t.context({}, { 'spark.sql.session.timeZone': timeZone });
  const pin = (name: string, timeZone = 'UTC') =>
    pinTable(contextIn(timeZone), { name, locations: [`${t.root}/${name}`] }, 'DELETE');
  return {
    ...t,
    submit,
    pin,
    query: (...given: Parameters<typeof request>) => query(home, request(...given)),
    async run(...given: Parameters<typeof request>) {
      const report = await (await submit(...given)).run(RUNNING_HERE);
      expect(report.error).toBeUndefined();
      return report;
    },
    filesOf: async (name: string) => (await (await pin(name)).lake.findFiles([])).files,
    async wholeFiles(pinned, condition?: string, { timeZone = 'UTC', parameters = {} } = {}) {
      const asked = jobRequestSchema.parse({ sql: 'SELECT 1', parameters });
      const base = contextIn(timeZone);
      await base.sandbox.setTimeZone(timeZone);
      const context = { ...base, request: asked, session: asked.session, statementId: 'job-0', results: home };
      return wholeFiles(context, pinned, { alias: 't', condition: condition && sourceOf(condition) });
    },
  };
}

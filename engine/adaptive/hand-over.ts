import { LRUCache } from 'lru-cache';
import { type Report, reportSchema } from '../job/report.ts';
import type { JobRecord } from '../job/request.ts';

const JOBS_AT_ONCE = 8;

/** By the report's address, which no other step of any job has. */
const waiting = new LRUCache<string, [JobRecord, Report]>({ max: JOBS_AT_ONCE });

/** Leaves what a step has stored for the next one, which saves a round of requests if it runs in this process. */
export function handOver(address: string, record: JobRecord, report: Report): void {
  waiting.set(address, [record, report]);
}

/** The report is checked as a stored one is, so that a warm planner accepts nothing that a cold one would refuse. */
export function takeOver(address: string): [JobRecord, Report] | undefined {
  const found = waiting.get(address);
  waiting.delete(address);
  return found && [found[0], reportSchema.parse(found[1])];
}

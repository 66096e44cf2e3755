// A Veer deployment that runs nightly.sql at 02:00 UTC. Use it in a CDK app: `new NightlyJob(app, 'Nightly')`.
import { Stack, type StackProps } from 'aws-cdk-lib';
import { ContextAttribute, Schedule, ScheduleExpression, ScheduleTargetInput } from 'aws-cdk-lib/aws-scheduler';
import { StepFunctionsStartExecution } from 'aws-cdk-lib/aws-scheduler-targets';
import type { Construct } from 'constructs';
import { Veer } from 'veer/cdk';
import { NIGHTLY_SQL } from './nightly-job.ts';

const RAW = 's3://my-lake/raw/shop';
const LAKE = 's3://my-lake/shop';

export class NightlyJob extends Stack {
  constructor(scope: Construct, id: string, props?: StackProps) {
    super(scope, id, props);
    const veer = new Veer(this, 'Veer', { readable: [RAW], writable: [LAKE], maxCostUsd: 5 });

    // The state machine's input is a job request. With the token, a schedule that fires twice starts one job.
    const input = ScheduleTargetInput.fromObject({
      sql: NIGHTLY_SQL,
      parameters: { raw: RAW, lake: LAKE },
      token: `nightly ${ContextAttribute.scheduledTime}`,
    });
    new Schedule(this, 'Nightly', {
      schedule: ScheduleExpression.cron({ hour: '2', minute: '0' }),
      target: new StepFunctionsStartExecution(veer.stateMachine, { input }),
    });
  }
}

/** The long form of the fault suite: `faults.js [runs] [first seed]`. Prints each failure, then what was done. */
import { messageOf } from '../engine/job/errors.ts';
import { kindOf } from '../test/faults/pairing.ts';
import { startSuite } from '../test/servers/faults/suite.ts';

const [runs = 1000, first = 1] = process.argv.slice(2).map(Number);
const PROGRESS_EVERY = 100;

const tallies = new Map<string, Map<string, number>>();
let failed = 0;

function count(heading: string, names: readonly string[]): void {
  const tally = tallies.get(heading) ?? new Map<string, number>();
  for (const name of names) tally.set(name, (tally.get(name) ?? 0) + 1);
  tallies.set(heading, tally);
}

function printTallies(done: number): void {
  console.log(`\n${done} runs, seeds ${first} to ${first + done - 1}: ${failed} failed`);
  for (const [heading, tally] of tallies) {
    console.log(
      `${heading}: ${[...tally]
        .sort()
        .map(([name, times]) => `${name} ${times}`)
        .join('; ')}`,
    );
  }
}

const suite = await startSuite();
try {
  for (let done = 1; done <= runs; done++) {
    const seed = first + done - 1;
    count('Homes', [kindOf(seed)]);
    try {
      const { name, faults, rivals, stops, proxyFaults } = await suite.run(seed);
      count('Queries', [name]);
      count('Faults', faults.length + proxyFaults.length > 0 ? faults : ['(runs that met none)']);
      count('Faults of the proxy', proxyFaults);
      count('Rivals', rivals);
      count('Stopped and resumed', stops);
    } catch (error) {
      failed++;
      console.log(`Seed ${seed} (${kindOf(seed)}) failed: ${messageOf(error)}`);
    }
    if (done % PROGRESS_EVERY === 0 || done === runs) printTallies(done);
  }
} finally {
  await suite.stop();
}
if (failed > 0) process.exitCode = 1;

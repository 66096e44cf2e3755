import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { lakePython } from './lake-python.ts';

/** Starts a script that answers each line `[command, ...arguments]` with `{ value }` or `{ error }`. */
export async function startPythonPeer(script: string, ...args: string[]) {
  const child = spawn(await lakePython(), [script, ...args], { stdio: ['pipe', 'pipe', 'inherit'] });
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  return {
    async call(...command: unknown[]) {
      child.stdin.write(`${JSON.stringify(command)}\n`);
      const { value, error } = JSON.parse((await lines.next()).value ?? '{"error": "The script has ended"}');
      if (error) throw new Error(error);
      return value;
    },
    async stop() {
      child.stdin.end();
      if (child.exitCode === null) await once(child, 'exit');
    },
  };
}

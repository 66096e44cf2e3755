import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { lakePython } from './lake-python.ts';

/** Starts a script that ends in `serve` of python_peer.py, whose functions `call` runs one at a time. */
export async function startPythonPeer(script: string, ...args: string[]) {
  const env = { ...process.env, PYTHONPATH: import.meta.dirname };
  const child = spawn(await lakePython(), [script, ...args], { env, stdio: ['pipe', 'pipe', 'inherit'] });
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

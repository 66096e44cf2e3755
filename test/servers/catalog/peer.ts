import { join } from 'node:path';
import { startPythonPeer } from '../../support/python-peer.ts';

/** Starts peer.py, whose functions `call` runs one at a time. */
export function startPeer(glueUrl: string, restUrl: string) {
  return startPythonPeer(join(import.meta.dirname, 'peer.py'), glueUrl, restUrl);
}

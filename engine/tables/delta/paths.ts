import { unescape as percentDecode } from 'node:querystring';
import { VeerError } from '../../job/errors.ts';

export function logFolder(location: string): string {
  return `${location}/_delta_log`;
}

export function hintAddress(location: string): string {
  return `${logFolder(location)}/_last_checkpoint`;
}

export function versionPrefix(location: string, version: number): string {
  return `${logFolder(location)}/${String(version).padStart(20, '0')}`;
}

export function commitAddress(location: string, version: number): string {
  return `${versionPrefix(location, version)}.json`;
}

/** The address of a URI, if that lies in the folder. Whoever can write a log must not be able to point it at other data. */
function addressIn(folder: string, path: string): string | undefined {
  const isAbsolute = /^(\/|(s3[an]?|file|[a-z][a-z0-9+.-]*(?=:\/)):)/i.test(path);
  const decoded = percentDecode(path);
  const absolute = decoded.replace(/^s3[an]:/, 's3:').replace(/^file:\/+/, '/');
  const address = isAbsolute ? absolute : `${folder}/${decoded}`;
  const names = address.slice(folder.length + 1).split('/');
  const isInside = address.startsWith(`${folder}/`) && !names.some((name) => /^$|\0|(^|\\)\.\.?($|\\)/.test(name));
  return isInside ? address : undefined;
}

function refuse(location: string, path: string, why: string): never {
  throw new VeerError('ACCESS_DENIED', `The Delta table ${location} lists ${JSON.stringify(path)}, which is ${why}`);
}

/** Of a data file or a file of deletion vectors. */
export function dataAddress(location: string, path: string): string {
  return addressIn(location, path) ?? refuse(location, path, 'outside its folder. Shallow clones are not supported.');
}

export function sidecarAddress(location: string, path: string): string {
  return addressIn(`${logFolder(location)}/_sidecars`, path) ?? refuse(location, path, 'outside _delta_log/_sidecars');
}

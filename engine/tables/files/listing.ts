import pMap from 'p-map';
import { compareText } from '../../job/compare.ts';
import { VeerError } from '../../job/errors.ts';
import { formatCount } from '../../job/sizes.ts';
import { isS3, type ObjectInfo, type ObjectStore } from '../../storage/object-store.ts';
import type { TableContext } from '../context.ts';
import { REQUESTS_AT_ONCE } from '../file-format.ts';
import { isHiddenFromSql, resolveLocation } from '../location.ts';
import { type Glob, matchesFile, mayHoldMatches, namesBelow, parseGlob } from './glob.ts';
import { isPartitionFolder } from './partitions.ts';
import { refuseTableFormats } from './recognise.ts';
import { isNamedLikeSideFile, isSideFile } from './side-files.ts';
import { SINK_LOG } from './sink-log.ts';
import { Sinks } from './sinks.ts';

export const MAX_FILES_PER_TABLE = 100_000;

export function checkFileCount(count: number, table: string): void {
  if (count <= MAX_FILES_PER_TABLE) return;
  throw new VeerError(
    'LIMIT_EXCEEDED',
    `A query reads at most ${formatCount(MAX_FILES_PER_TABLE)} files of a table, and ${table} has more. ` +
      'Filter on its partition columns, or compact it.',
  );
}

export interface FolderFilter {
  /** Whether anything further down can still be ruled out. */
  looksBelow(folder: string): boolean;
  keep(folders: readonly string[]): Promise<string[]>;
}

const KEEP_ALL: FolderFilter = { looksBelow: () => false, keep: async (folders) => [...folders] };

type Children = Awaited<ReturnType<ObjectStore['children']>>;

/** The data files at one location: a file, a folder or a glob. */
export class Listing {
  readonly address: string;
  readonly #context: TableContext;
  readonly #file: ObjectInfo | undefined;
  readonly #glob: Glob;
  readonly #isFolder: boolean;
  readonly #children = new Map<string, Promise<Children>>();
  readonly #sinks: Sinks;

  private constructor(context: TableContext, address: string, file?: ObjectInfo, glob?: Glob) {
    this.#context = context;
    this.address = address;
    this.#file = file;
    this.#glob = glob ?? { base: address, patterns: ['**'] };
    this.#isFolder = !file && !glob;
    this.#sinks = new Sinks(context.store, async (folder) => (await this.#childrenOf(folder)).folders);
  }

  /** A name that merely looks like a glob, such as `report [final].csv`, is taken as it is where it exists. */
  static async open(context: TableContext, location: string): Promise<Listing> {
    const { store, environment } = context;
    const address = resolveLocation(environment, location, 'read');
    const glob = parseGlob(address);
    if (glob) resolveLocation(environment, glob.base, 'read');
    if (glob && address.includes('*')) return new Listing(context, address, undefined, glob);
    // A name without an extension is most likely a folder's, so its listing does not wait to be sure of that.
    const early = isS3(address) && !/\.[^/]*$/.test(address) ? store.children(address) : undefined;
    const heading = /^s3:\/\/[^/]*$/.test(address) ? undefined : store.head(address);
    await Promise.allSettled([early, heading]);
    const literal = new Listing(context, address, await heading);
    if (early) literal.#children.set(address, early);
    return !glob || (await literal.exists()) ? literal : new Listing(context, address, undefined, glob);
  }

  async exists(): Promise<boolean> {
    if (this.#file) return true;
    const { objects, folders } = await this.#childrenOf(this.#glob.base);
    return objects.length + folders.length > 0;
  }

  /** Set if the location is one file. */
  get file(): ObjectInfo | undefined {
    return this.#file;
  }

  /** Whether the location is a folder with this one directly in it. */
  async hasFolder(name: string): Promise<boolean> {
    if (!this.#isFolder) return false;
    return (await this.#childrenOf(this.address)).folders.includes(`${this.address}/${name}`);
  }

  /** All that lies directly in the folder, data or not. */
  async topFiles(): Promise<ObjectInfo[]> {
    return (await this.#childrenOf(this.address)).objects;
  }

  /** Whether it starts with `name=value` folders, which a filter may spare us from listing. */
  async isPartitioned(): Promise<boolean> {
    if (this.#file) return false;
    const { objects, folders } = await this.#entriesOf(this.#glob.base);
    return objects.length === 0 && folders.length > 0 && folders.every(isPartitionFolder);
  }

  /** The first and the last file, which is where added columns show, and the folders passed on the way. */
  async ends(): Promise<{ files: ObjectInfo[]; folders: string[] }> {
    const seen: string[][] = [];
    const descend = async (folder: string, last: boolean): Promise<ObjectInfo[]> => {
      const { objects, folders } = await this.#entriesOf(folder);
      seen.push(folders);
      if (objects.length > 0) return last ? objects.slice(-1) : objects.slice(0, 1);
      for (const child of last ? folders.toReversed() : folders) {
        const found = await descend(child, last);
        if (found.length > 0) return found;
      }
      return [];
    };
    const [first, last] = await Promise.all([descend(this.#glob.base, false), descend(this.#glob.base, true)]);
    return { files: first[0]?.address === last[0]?.address ? first : [...first, ...last], folders: seen.flat() };
  }

  /** In key order. `checkCount` is told how many have been found so far. */
  async files(filter: FolderFilter = KEEP_ALL, checkCount = checkFileCount): Promise<ObjectInfo[]> {
    if (this.#file) return [this.#file];
    const files: ObjectInfo[] = [];
    const add = (file: ObjectInfo): void => checkCount(files.push(file), this.address);
    for (let level = [this.#glob.base]; level.length > 0; ) {
      const below = await pMap(level, (folder) => this.#visit(folder, filter, add), { concurrency: REQUESTS_AT_ONCE });
      level = await filter.keep(below.flat());
    }
    const unlisted = await this.#sinks.committedBeyond(files, (folders) => filter.keep(folders));
    const data = [...(await this.#sift(files)), ...unlisted.filter((file) => this.#isData(file))];
    return data.sort((a, b) => compareText(a.address, b.address));
  }

  /** The error for a location that has no data files. */
  notFound(): VeerError {
    const why = this.#sinks.size > 0 ? `: its ${SINK_LOG} lists none` : '';
    return new VeerError('NOT_FOUND', `No data files were found at ${this.address}${why}`);
  }

  /** Adds the folder's files, and returns the folders still to visit. One paged listing beats one for each folder. */
  async #visit(folder: string, filter: FolderFilter, add: (file: ObjectInfo) => void): Promise<string[]> {
    const { base, patterns } = this.#glob;
    const rest = patterns.slice(namesBelow(base, folder).length, -1);
    const takesAllFolders = patterns.includes('**') || rest.length > 0;
    const isFlat = takesAllFolders && rest.every((pattern) => /^([^*?[{]+=)?\*+$/.test(pattern));
    const known = await this.#children.get(folder);
    if (!isFlat || filter.looksBelow(folder) || known?.folders.length === 0) {
      const { objects, folders } = await this.#entriesOf(folder);
      objects.forEach(add);
      return folders;
    }
    for await (const object of this.#context.store.list(folder)) {
      this.#noteLogs(object.address);
      if (this.#isData(object)) add(object);
    }
    return [];
  }

  /** Looks in a path for the log of a table. A glob takes no notice of logs. */
  #noteLogs(path: string): void {
    if (!this.#isFolder) return;
    refuseTableFormats(this.address, path);
    const at = path.indexOf(`/${SINK_LOG}/`, this.address.length);
    if (at >= 0 && this.#isOpen(path.slice(0, at))) this.#sinks.add(path.slice(0, at));
  }

  /** Drops side files, unless the glob asks for them, and files that a stream has not committed. */
  async #sift(files: readonly ObjectInfo[]): Promise<ObjectInfo[]> {
    const wantsSideFiles = isNamedLikeSideFile(this.#glob.patterns.at(-1) ?? '');
    const counts = async (file: ObjectInfo): Promise<boolean> =>
      (await this.#sinks.allows(file.address)) && (wantsSideFiles || !(await isSideFile(this.#context.store, file)));
    const doubtful = files.filter(({ address }) => this.#sinks.size > 0 || isNamedLikeSideFile(address));
    const verdicts = await pMap(doubtful, counts, { concurrency: REQUESTS_AT_ONCE });
    const dropped = new Set(doubtful.filter((_, i) => !verdicts[i]));
    return files.filter((file) => !dropped.has(file));
  }

  #isOpen(folder: string): boolean {
    return mayHoldMatches(this.#glob, folder) && !isHiddenFromSql(this.#context.environment, folder);
  }

  #isData({ address, size }: ObjectInfo): boolean {
    return size > 0 && matchesFile(this.#glob, address) && !isHiddenFromSql(this.#context.environment, address);
  }

  #childrenOf(folder: string): Promise<Children> {
    const children = this.#children.get(folder) ?? this.#context.store.children(folder);
    this.#children.set(folder, children);
    return children;
  }

  async #entriesOf(folder: string): Promise<Children> {
    const { objects, folders } = await this.#childrenOf(folder);
    for (const child of folders) this.#noteLogs(`${child}/`);
    return {
      objects: await this.#sift(objects.filter((object) => this.#isData(object))),
      folders: folders.filter((child) => this.#isOpen(child)),
    };
  }
}

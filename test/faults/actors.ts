// A task or a planner call touches the world only through its store, so to stop its requests is to kill or freeze it.
import { AsyncLocalStorage } from 'node:async_hooks';
import { VeerError } from '../../engine/job/errors.ts';
import type { ObjectStore } from '../../engine/storage/object-store.ts';
import { openStore } from '../../engine/storage/open-store.ts';

const READS = ['head', 'get', 'children'] as const;
const WRITES = ['put', 'create', 'upload', 'copy', 'delete', 'deleteFolder'] as const;

/** The moment just before a request is sent, or just after it has taken effect. */
export interface Point {
  readonly method: keyof ObjectStore;
  readonly address: string;
  readonly writes: boolean;
  readonly after: boolean;
}
export type Trigger = (point: Point) => boolean;
type Hook = (point: Point) => void | Promise<void>;

const hooks = new AsyncLocalStorage<Hook | undefined>();
const overseers = new AsyncLocalStorage<Hook | undefined>();
const prototype = Object.getPrototypeOf(openStore());

async function pass(point: Point): Promise<void> {
  await hooks.getStore()?.(point);
  await overseers.getStore()?.(point);
}

for (const method of [...READS, ...WRITES]) {
  const real = prototype[method];
  prototype[method] = async function (this: ObjectStore, ...args: unknown[]): Promise<unknown> {
    const point = {
      method,
      address: String(args[method === 'copy' ? 1 : 0]),
      writes: WRITES.some((m) => m === method),
    };
    await pass({ ...point, after: false });
    const result = await real.apply(this, args);
    await pass({ ...point, after: true });
    return result;
  };
}
for (const method of ['stream', 'list'] as const) {
  const real = prototype[method];
  prototype[method] = async function* (this: ObjectStore, ...args: unknown[]): AsyncIterable<unknown> {
    await pass({ method, address: String(args[0]), writes: false, after: false });
    yield* real.apply(this, args);
  };
}

/** Calls `hook` at every point of `work`. What it throws fails that request. */
export function watched<T>(hook: Hook, work: () => Promise<T>): Promise<T> {
  return hooks.run(hook, work);
}

/** Like `watched`, but it holds within a `watched` too, for the points that this lets pass. */
export function overseen<T>(hook: Hook, work: () => Promise<T>): Promise<T> {
  return overseers.run(hook, work);
}

/** For what a hook does itself, as another process. */
export function unwatched<T>(work: () => Promise<T>): Promise<T> {
  return hooks.run(undefined, () => overseers.run(undefined, work));
}

/** Counted from 0, among the points that `counts`. */
export function nth(n: number, counts: Trigger = () => true): Trigger {
  let seen = 0;
  return (point) => counts(point) && seen++ === n;
}

export function atCommit(after: boolean): Trigger {
  return (point) => point.method === 'create' && point.address.includes('/steps/') && point.after === after;
}

/** From `trigger` on, no request of `work` leaves it. True if it got that far. */
export async function killed(trigger: Trigger, work: () => Promise<unknown>): Promise<boolean> {
  let dead = false;
  const hook = (point: Point): void => {
    dead ||= trigger(point);
    if (dead) throw new VeerError('UNAVAILABLE', 'This process is dead');
  };
  await watched(hook, work).catch((error: unknown) => {
    if (!dead) throw error;
  });
  return dead;
}

/** Runs `work` up to `trigger` or its end, and gives a function that lets it finish. */
export async function frozen<T>(trigger: Trigger, work: () => Promise<T>): Promise<() => Promise<T>> {
  let [reach, thaw] = [(): void => {}, (): void => {}];
  const reached = new Promise<void>((resolve) => {
    reach = resolve;
  });
  const thawed = new Promise<void>((resolve) => {
    thaw = resolve;
  });
  let stopped = false;
  const done = watched(async (point) => {
    stopped ||= trigger(point);
    if (!stopped) return;
    reach();
    await thawed;
  }, work);
  await Promise.race([reached, done.catch(() => undefined)]);
  return () => {
    thaw();
    return done;
  };
}

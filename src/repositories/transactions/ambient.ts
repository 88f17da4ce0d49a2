import { AsyncLocalStorage } from 'node:async_hooks';
import type { Transaction } from './transaction';

interface Frame {
  database: object;
  transaction: Transaction | undefined;
  outer: Frame | undefined;
}

const storage = new AsyncLocalStorage<Frame>();

// On Node 20 an enabled AsyncLocalStorage slows every promise in the process. It cannot be turned off when the last
// transaction ends, since work that outlives one must still find out. It can once no frame is reachable.
let frames = 0;
const collected = new FinalizationRegistry<undefined>(() => {
  if (--frames === 0) storage.disable();
});

export function ambientTransaction(database: object): Transaction | undefined {
  if (frames === 0) return undefined;
  let frame = storage.getStore();
  while (frame && frame.database !== database) frame = frame.outer;
  return frame?.transaction;
}

/** Runs `work`, and all that it starts, in a transaction of one database, or in none. */
export function within<T>(database: object, transaction: Transaction | undefined, work: () => T): T {
  const frame = { database, transaction, outer: storage.getStore() };
  frames++;
  collected.register(frame, undefined);
  return storage.run(frame, work);
}

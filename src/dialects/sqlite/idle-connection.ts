import type { Knex } from 'knex';
import type { Connection, Lender } from '../dialect';

// Taking a connection from knex's pool and putting it back costs about a third of a lookup by key. A read on SQLite is
// synchronous, so nothing else can come to use an idle connection while it runs, and the connection can stay in the pool.

/** What is used of knex's pool, tarn. Any other pool is simply asked. */
interface Pool {
  free?: { resource: Connection; timestamp: number }[];
  used?: unknown[];
  destroyed?: boolean;
}

/** A listener or a constructor may start another read in the middle of one. */
let isLent = false;

/** The user has a say in which connection a query gets. */
function isSupervised(client: Knex.Client): boolean {
  const { pool, connection } = client.config;
  return (
    pool?.validate !== undefined ||
    pool?.maxConnectionLifetimeMillis !== undefined ||
    typeof connection === 'function' ||
    Object.hasOwn(client, 'acquireConnection')
  );
}

/** Lends the connection that the pool would hand out next, as long as none is in use. */
export const idleConnection: Lender = {
  lend(client) {
    const pool = client.pool as Pool | undefined;
    const idle = pool?.free?.at(-1);
    if (isLent || !idle || pool!.used?.length !== 0 || pool!.destroyed) return undefined;
    if (idle.resource.__knex__disposed || isSupervised(client)) return undefined;
    // The pool closes a connection that has been idle for long.
    idle.timestamp = Date.now();
    isLent = true;
    return idle.resource;
  },
  takeBack() {
    isLent = false;
  },
};

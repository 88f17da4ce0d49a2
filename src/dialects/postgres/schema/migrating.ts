import { digest } from '../../../entities/digest';
import type { Migrating } from '../../ddl/migrating';
import { spareConnection } from '../../ddl/spare-connection';

interface Native {
  query(sql: string): Promise<{ rows: { taken: boolean }[] }>;
}

export const postgresMigrating: Migrating = {
  // The lock belongs to a transaction, since a pooler in transaction mode would lose track of a session's lock.
  // That transaction keeps no snapshot, so `create index concurrently` does not wait for it.
  async openLock(knex, name) {
    const { native, close } = await spareConnection<Native>(knex);
    const key = Number.parseInt(digest(`rowbound ${name}`), 16);
    return {
      async tryToTake() {
        await native.query('begin isolation level read committed; set local idle_in_transaction_session_timeout = 0');
        const [{ taken }] = (await native.query(`select pg_try_advisory_xact_lock(${key}) as taken`)).rows;
        if (!taken) await native.query('rollback');
        return taken;
      },
      close: () => close(() => native.query('rollback')),
    };
  },
};

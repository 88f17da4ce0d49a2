import { digest } from '../../../entities/digest';
import type { Migrating } from '../../ddl/migrating';
import { spareConnection } from '../../ddl/spare-connection';

interface Native {
  promise(): { query(options: object): Promise<[unknown[][]]> };
}

export const mysqlMigrating: Migrating = {
  async openLock(knex, name) {
    const { native, close } = await spareConnection<Native>(knex);
    const ask = async (sql: string): Promise<unknown> =>
      (await native.promise().query({ sql, rowsAsArray: true }))[0][0][0];
    // A lock's name is server-wide, and has at most 64 characters.
    const key = `concat('rowbound-${digest(name)}-', crc32(coalesce(database(), '')))`;
    return {
      tryToTake: async () => Number(await ask(`select get_lock(${key}, 0)`)) === 1,
      close: () => close(() => ask(`select release_lock(${key})`)),
    };
  },
  adviceOnFailure: 'MySQL cannot roll back changes to a schema, so undo its earlier steps before you run it again.',
};

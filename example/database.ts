import { knex as connect } from 'knex';
import { Database } from 'rowbound';
import environments from '../knexfile';

/** Runs a script on the database of the knexfile's current environment, and closes the connections afterwards. */
export async function withDatabase(script: (db: Database) => Promise<void>): Promise<void> {
  const knex = connect(environments[process.env.NODE_ENV || 'development']);
  try {
    await script(new Database(knex));
  } finally {
    await knex.destroy();
  }
}

const { randomBytes } = require('node:crypto');
const { knex: connect } = require('knex');
const { urls } = require('../../test/support/servers');
const { scratchPath } = require('../measure/scratch');
const { createTables } = require('./schema');

const CLIENTS = { sqlite: 'better-sqlite3', postgres: 'pg', mysql: 'mysql2' };

/** `url` is a file on SQLite. */
function knexConfig({ kind, url }) {
  const isFile = kind === 'sqlite';
  return { client: CLIENTS[kind], connection: isFile ? { filename: url } : url, useNullAsDefault: isFile };
}

async function administer(kind, sql) {
  const admin = connect(knexConfig({ kind, url: urls[kind] }));
  return admin.raw(sql).finally(() => admin.destroy());
}

/** Calls `work` with a new database that holds `data`, and drops it afterwards. */
async function withDatabase(kind, data, work) {
  const name = `rowbound_bench_${randomBytes(6).toString('hex')}`;
  const isFile = kind === 'sqlite';
  const url = isFile ? scratchPath(`${name}.sqlite`) : Object.assign(new URL(urls[kind]), { pathname: name }).href;
  const drop = () => isFile || administer(kind, `drop database ${name}${kind === 'postgres' ? ' with (force)' : ''}`);
  if (!isFile) await administer(kind, `create database ${name}${kind === 'mysql' ? ' character set utf8mb4' : ''}`);
  const knex = connect(knexConfig({ kind, url }));
  try {
    await createTables(knex, data);
    return await work({ kind, url, knex });
  } finally {
    await knex.destroy();
    await drop();
  }
}

async function serverVersion(kind) {
  const reply = await administer(kind, 'select version() as version');
  return kind === 'postgres'
    ? reply.rows[0].version.split(' ', 2).join(' ')
    : reply[0][0].version.split('-', 2).join(' ');
}

module.exports = { knexConfig, serverVersion, withDatabase };

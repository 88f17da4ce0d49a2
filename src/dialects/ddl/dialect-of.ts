import { mysqlSchema } from '../mysql/ddl';
import { postgresSchema } from '../postgres/ddl';
import type { Session } from '../session';
import { sqliteSchema } from '../sqlite/ddl';
import type { SchemaDialect } from './schema-dialect';

const DIALECTS = { sqlite: sqliteSchema, postgres: postgresSchema, mysql: mysqlSchema };

export function schemaDialectOf(session: Session): SchemaDialect {
  return DIALECTS[session.dialect.name];
}

import { mysqlSchema } from '../mysql/schema/ddl';
import { postgresSchema } from '../postgres/schema/ddl';
import type { Session } from '../session';
import { sqliteSchema } from '../sqlite/schema/ddl';
import type { SchemaDialect } from './schema-dialect';

const DIALECTS = { sqlite: sqliteSchema, postgres: postgresSchema, mysql: mysqlSchema };

export function schemaDialectOf(session: Session): SchemaDialect {
  return DIALECTS[session.dialect.name];
}

export { check, type CheckOptions, type CheckResult, type Finding } from './check/check';
export { migrate, rollback, type MigrateOptions, type MigrationResult, type RollbackOptions } from './migrator';

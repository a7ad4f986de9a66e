import type { DatabaseHost, Secret, ServiceBuilder } from "homeport";

/** A failed statement would otherwise be logged, password and all. */
export const SET_PASSWORD = `SET log_statement = none;
SET log_min_error_statement = panic;
\\set password \`cat "$PASSWORD_FILE"\`
ALTER ROLE :"role" LOGIN PASSWORD :'password';
`;

export const CREATE_EXTENSIONS = `\\connect :role
SELECT format('CREATE EXTENSION IF NOT EXISTS %I CASCADE', name) FROM json_array_elements_text(:'extensions') AS name \\gexec
`;

export const CREATE_DATABASE = `SELECT format('CREATE ROLE %I', :'role') WHERE NOT EXISTS (SELECT FROM pg_roles WHERE rolname = :'role') \\gexec
${SET_PASSWORD}SELECT format('CREATE DATABASE %I OWNER %1$I', :'role') WHERE NOT EXISTS (SELECT FROM pg_database WHERE datname = :'role') \\gexec
REVOKE ALL ON DATABASE :"role" FROM PUBLIC;
${CREATE_EXTENSIONS}`;

interface SqlJob {
  readonly sql: string;
  /** The one that the SQL sets. */
  readonly password: Secret;
  /** psql's variables. */
  readonly variables: Readonly<Record<string, string>>;
}

/** Has a job run SQL as the superuser. */
export function runSql(
  job: ServiceBuilder,
  { socketFolder }: DatabaseHost,
  { sql, password, variables }: SqlJob,
): ServiceBuilder {
  return job
    .entrypoint(["psql", "--no-psqlrc", "--quiet", "--set=ON_ERROR_STOP=1", "--file=/job.sql"])
    .command(Object.entries(variables).map(([variable, value]) => `--set=${variable}=${value}`))
    .environment({ PGHOST: socketFolder, PGUSER: "postgres", PASSWORD_FILE: password.file })
    .file("/job.sql", sql);
}

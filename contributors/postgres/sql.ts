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

const CREATE_ROLE = `SELECT format('CREATE ROLE %I', :'role') WHERE NOT EXISTS (SELECT FROM pg_roles WHERE rolname = :'role') \\gexec
${SET_PASSWORD}`;

/** A database that was there already may be another role's. Closing it to all others would then lock out both that role's app and this one. */
const SET_UP_DATABASE = `SELECT format('DO %L', format('BEGIN RAISE USING MESSAGE = %L, HINT = %L; END',
  format('the database %s belongs to the role %s, and the role %1$s has no right to it', datname, pg_get_userbyid(datdba)),
  format('Copy it into a database of another name with homeport copy-database, or give it and its tables to that role, starting with: ALTER DATABASE %I OWNER TO %1$I', datname)))
FROM pg_database WHERE datname = :'role' AND NOT pg_has_role(:'role', datdba, 'USAGE') AND NOT EXISTS (
  SELECT FROM aclexplode(datacl) WHERE privilege_type = 'CONNECT' AND CASE WHEN grantee <> 0 THEN pg_has_role(:'role', grantee, 'USAGE') END) \\gexec
REVOKE ALL ON DATABASE :"role" FROM PUBLIC;
${CREATE_EXTENSIONS}`;

export const CREATE_DATABASE = `${CREATE_ROLE}SELECT format('CREATE DATABASE %I OWNER %1$I', :'role') WHERE NOT EXISTS (SELECT FROM pg_database WHERE datname = :'role') \\gexec
${SET_UP_DATABASE}`;

/**
 * `locale` is a JSON object with options of CREATE DATABASE. A database that has others fails the job, and stays as it is. Names are
 * compared loosely, since en_US.UTF-8 is en_US.utf8. The role's comment tells the loader to make the database in the same way.
 */
export const CREATE_DATABASE_WITH_LOCALE = `${CREATE_ROLE}
SELECT format('CREATE DATABASE %I OWNER %1$I TEMPLATE template0 %s', :'role', string_agg(format('%I %L', key, value), ' '))
FROM json_each_text(:'locale')
WHERE (key, value) <> ('locale_provider', 'libc') OR current_setting('server_version_num')::integer >= 150000
HAVING NOT EXISTS (SELECT FROM pg_database WHERE datname = :'role') \\gexec

SELECT format('DO %L', format('BEGIN RAISE USING MESSAGE = %L, HINT = %L; END',
  format('the database %s has the %s %s, and the stack asks for %s', datname, key, coalesce(found, 'of another provider'), value),
  'A locale is set when a database is made. Take the option out of database(), or move the data into a new database.'))
FROM pg_database, row_to_json(pg_database) AS columns, json_each_text(:'locale'), LATERAL (SELECT CASE key
  WHEN 'encoding' THEN pg_encoding_to_char(encoding)::text
  WHEN 'lc_collate' THEN datcollate::text
  WHEN 'lc_ctype' THEN datctype::text
  WHEN 'locale_provider' THEN CASE columns ->> 'datlocprovider' WHEN 'i' THEN 'icu' WHEN 'b' THEN 'builtin' ELSE 'libc' END
  ELSE coalesce(columns ->> 'datlocale', columns ->> 'daticulocale') END) AS actual (found)
WHERE datname = :'role' AND lower(translate(found, '-_', '')) IS DISTINCT FROM lower(translate(value, '-_', ''))
  AND NOT (key = 'encoding' AND encoding = pg_char_to_encoding(value)) \\gexec

SELECT format('COMMENT ON ROLE %I IS %L', :'role', 'homeport: ' || :'locale') \\gexec
${SET_UP_DATABASE}`;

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

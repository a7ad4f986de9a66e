import type { DatabaseHandle, DatabaseHost, JobHandle, Scope } from "homeport";
import { STRINGS } from "../schema.ts";
import { CREATE_DATABASE, CREATE_EXTENSIONS, runSql } from "./sql.ts";

export interface DatabaseOptions {
  /** Created by the superuser, since most need one. */
  readonly extensions?: readonly string[];
}

/** A database with a role of its own. Its URL is `postgres://user:password@host:5432/name?sslmode=disable`. */
export interface Database extends DatabaseHandle {
  /** The same database. Whoever uses it also waits until it has these extensions. */
  withExtensions(...extensions: readonly string[]): Database;
}

export function addDatabase(c: Scope, host: DatabaseHost, name: string, options: DatabaseOptions = {}): Database {
  const { extensions: first = [] } = c.checkOptions("database()", options, { extensions: STRINGS });
  const variablesFor = (extensions: readonly string[]) => ({ role: name, extensions: JSON.stringify(extensions) });
  const { job, password, label, handleAfter } = host.database(name, (s, own) =>
    runSql(s, host, { sql: CREATE_DATABASE, password: own, variables: variablesFor(first) }),
  );
  let extensionJobs = 0;
  const databaseAfter = (last: JobHandle): Database => ({
    ...handleAfter(last),
    withExtensions(...extensions) {
      extensionJobs += 1;
      const suffix = extensionJobs === 1 ? "extensions" : `extensions-${extensionJobs}`;
      const settings = { sql: CREATE_EXTENSIONS, password, variables: variablesFor(extensions) };
      return databaseAfter(host.job(`${label}-${suffix}`, (s) => runSql(s, host, settings).after(last)));
    },
  });
  return databaseAfter(job);
}

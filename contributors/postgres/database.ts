import type { DatabaseHandle, DatabaseHost, JobHandle, OptionsSchema, Scope } from "homeport";
import { STRING, STRINGS } from "../schema.ts";
import { CREATE_DATABASE, CREATE_DATABASE_WITH_LOCALE, CREATE_EXTENSIONS, runSql } from "./sql.ts";

export interface DatabaseOptions {
  /** Created by the superuser, since most need one. */
  readonly extensions?: readonly string[];
  /** How it sorts text, such as `"C"`. By default, as the server does. It cannot be changed once the database is made. */
  readonly locale?: string;
  /** Whose locale that is. By default `"libc"`. `"icu"` needs version 15, and `"builtin"` version 17. */
  readonly localeProvider?: "libc" | "icu" | "builtin";
  /** Such as `"UTF8"`. By default the server's. It cannot be changed either. */
  readonly encoding?: string;
}

const SCHEMA: OptionsSchema<DatabaseOptions> = {
  extensions: STRINGS,
  locale: { ...STRING, pattern: "^[\\w.@-]+$", expected: 'the name of a locale, such as "C" or "en_US.utf8"' },
  localeProvider: { ...STRING, values: ["libc", "icu", "builtin"] },
  encoding: { ...STRING, pattern: "^[\\w-]+$", expected: 'the name of an encoding, such as "UTF8"' },
};

/** A database with a role of its own. Its URL is `postgres://user:password@host:5432/name?sslmode=disable`. */
export interface Database extends DatabaseHandle {
  /** The same database. Whoever uses it also waits until it has these extensions. */
  withExtensions(...extensions: readonly string[]): Database;
}

export function addDatabase(c: Scope, host: DatabaseHost, name: string, options: DatabaseOptions = {}): Database {
  const { extensions: first = [], ...rest } = c.checkOptions("database()", options, SCHEMA);
  const locale = localeOptions(c, rest);
  const variablesFor = (extensions: readonly string[]) => ({ role: name, extensions: JSON.stringify(extensions) });
  const { job, password, label, handleAfter } = host.database(name, (s, own) =>
    runSql(s, host, {
      sql: locale ? CREATE_DATABASE_WITH_LOCALE : CREATE_DATABASE,
      password: own,
      variables: { ...variablesFor(first), ...(locale && { locale }) },
    }),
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

/** The options of CREATE DATABASE as JSON, if there are any. */
function localeOptions(c: Scope, { locale, localeProvider, encoding }: DatabaseOptions): string | undefined {
  if (locale === undefined) {
    if (localeProvider)
      c.problem("the option localeProvider needs the option locale", "Say which of that provider's locales it is.");
    return encoding && JSON.stringify({ encoding });
  }
  const provider = localeProvider ?? "libc";
  const names = provider === "libc" ? { lc_collate: locale, lc_ctype: locale } : { [`${provider}_locale`]: locale };
  return JSON.stringify({ encoding, locale_provider: provider, ...names });
}

import type { DatabaseHandle, DatabaseHost, DataFormat, Scope, ServiceHandle, SharedOptions } from "homeport";
import { type Contributor, databaseHost, defineContributor, sharedDatabaseHost } from "homeport";
import { mysqlDump } from "../dumps/mysql.ts";
import type { Publish } from "../publish.ts";
import { PUBLISH_SCHEMA, published } from "../publish.ts";
import { BOOLEAN, SHARED_SCHEMA, STRING } from "../schema.ts";
import { asServer, MARIADB, PORT, SOCKET_FOLDER } from "./dialect.ts";
import { createDatabase, setRootPassword } from "./jobs.ts";
import { chooseMariadbVersion } from "./version.ts";

export interface MariadbOptions {
  /** Such as `11.8`. By default the one that the tag of `image` tells, or else 11.8. */
  readonly version?: string;
  /** Another image, with the official one's entry point. */
  readonly image?: string;
  readonly publish?: Publish;
  /** The folder on the engine's host that holds its data. By default, that is in a volume. */
  readonly folder?: string;
  /** Lets other stacks have databases in it, with `sharedMariadb()`. */
  readonly shared?: boolean;
  /** As in my.cnf. */
  readonly settings?: Readonly<Record<string, string | number | boolean>>;
}

export interface SharedMariadb {
  /** As exactly as its image's tag tells. */
  readonly version: string;
  /** Makes a database and its user, on a new volume or an old one. Its URL is `mysql://user:password@host:3306/name`. */
  database(name: string): DatabaseHandle;
}

export interface Mariadb extends SharedMariadb {
  readonly service: ServiceHandle;
}

export const mariadb: Contributor<MariadbOptions, Mariadb> = defineContributor("mariadb", addMariadb, {
  version: { ...STRING, pattern: "^\\d+\\.\\d+$", expected: 'a series, such as "11.8"' },
  image: STRING,
  publish: PUBLISH_SCHEMA,
  folder: STRING,
  shared: BOOLEAN,
  settings: {
    type: ["object"],
    propertyNames: { pattern: "^[A-Za-z][\\w.-]*$" },
    additionalProperties: { type: ["string", "number", "boolean"] },
  },
});

/** Gives the stack databases in the `mariadb({ shared: true })` of another stack on the same engine. */
export const sharedMariadb: Contributor<SharedOptions, SharedMariadb> = defineContributor(
  "shared-mariadb",
  (c, { stack, service }: SharedOptions) => handlesOf(sharedDatabaseHost(c, MARIADB, { stack, service })),
  SHARED_SCHEMA,
);

function addMariadb(c: Scope, options: MariadbOptions): Mariadb {
  const { publish, folder, shared, settings = {} } = options;
  const { image, series, exact } = chooseMariadbVersion(c, options.version, options.image);
  const data = c.volume("mariadb-data", {
    folder,
    backup: { ...mysqlDump(), fromJob: true, databaseLine: "^CREATE DATABASE [^`]*`([^`]+)`" },
    format: dataFormat(c, series),
  });
  const socket = c.volume("mariadb-socket", { backup: false });
  const password = c.secret("password");
  const flags = Object.entries(settings).flatMap(([name, value]) => (value === undefined ? [] : `--${name}=${value}`));
  const service = c.service("mariadb", (s) =>
    asServer(s, { image, socket }, flags)
      .updates({ series })
      .environment({ MARIADB_ROOT_PASSWORD_FILE: password.file })
      .mount(data, "/var/lib/mysql")
      .with(published(publish, PORT))
      .stopGracePeriod("1m"),
  );
  const host = databaseHost(c, MARIADB, {
    service,
    image,
    version: exact,
    socket,
    socketFolder: SOCKET_FOLDER,
    shared,
  });
  host.job("superuser", (s) => setRootPassword(s, password).after(service));
  return { ...handlesOf(host), service };
}

function handlesOf(host: DatabaseHost): SharedMariadb {
  return {
    version: host.version,
    database(name) {
      const { job, handleAfter } = host.database(name, (s, password) => createDatabase(s, String(name), password));
      return handleAfter(job);
    },
  };
}

/** A newer server starts on older data, and from then on the older one no longer does. So that is refused too. */
function dataFormat(c: Scope, series: string): DataFormat {
  return {
    files: ["mariadb_upgrade_info", "mysql_upgrade_info"],
    pattern: "^\\d+\\.\\d+",
    expected: series,
    advice: `Set version: "{found}" to keep it running. To move up to ${series}, run \`homeport upgrade ${c.name}\`.`,
  };
}

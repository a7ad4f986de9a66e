import type { Contributor, SharedOptions } from "homeport";
import {
  type Contribution,
  databaseHost,
  defineContributor,
  type InstanceOptions,
  type OptionsSchema,
  type Scope,
  type ServiceHandle,
  sharedDatabaseHost,
} from "homeport";
import { PUBLISH_SCHEMA, type Publish, published } from "../publish.ts";
import { BOOLEAN, SHARED_SCHEMA, STRING } from "../schema.ts";
import { addDatabase, type Database, type DatabaseOptions } from "./database.ts";
import { DEFAULT_SETTINGS, HEALTH_CHECK, PORT, POSTGRES, serverCommand } from "./dialect.ts";
import { runSql, SET_PASSWORD } from "./sql.ts";
import { chooseVersion, type IMAGES, majorOf, seriesOf } from "./version.ts";
import { addDataVolume } from "./volume.ts";

/** Where a shared server has the volume that other stacks' jobs reach it through. */
const SOCKET_FOLDER = "/var/run/postgresql";

export interface PostgresOptions {
  /** The major version. By default the one that the tag of `image` tells, or else 17. */
  readonly version?: keyof typeof IMAGES;
  /** Another image, with the official one's entry point. */
  readonly image?: string;
  readonly publish?: Publish;
  /** The folder on the engine's host that holds its data. By default, that is in a volume. */
  readonly folder?: string;
  /** Lets other stacks have databases in it, with `sharedPostgres()`. */
  readonly shared?: boolean;
  /** As in postgresql.conf. */
  readonly settings?: Readonly<Record<string, string | number | boolean>>;
}

/** With an image of the user's own, the version may be one that has no default image. */
interface AnyVersionOptions extends Omit<PostgresOptions, "version"> {
  readonly version?: number;
}

export interface SharedPostgres {
  readonly version: number;
  /** Makes a database and its owner, on a new volume or an old one. Neither is ever dropped. */
  database(name: string, options?: DatabaseOptions): Database;
}

export interface Postgres extends SharedPostgres {
  readonly service: ServiceHandle;
}

const SCHEMA: OptionsSchema<PostgresOptions> = {
  version: { type: ["number"] },
  image: { type: ["string"] },
  publish: PUBLISH_SCHEMA,
  folder: STRING,
  shared: BOOLEAN,
  settings: {
    type: ["object"],
    propertyNames: { pattern: "^[A-Za-z_][\\w.]*$" },
    additionalProperties: { type: ["string", "number", "boolean"] },
  },
};

export const postgres: (
  options?: (PostgresOptions | (AnyVersionOptions & { readonly image: string })) & InstanceOptions,
) => Contribution<Postgres> = defineContributor("postgres", addPostgres, SCHEMA);

/** Gives the stack databases in the `postgres({ shared: true })` of another stack on the same engine. */
export const sharedPostgres: Contributor<SharedOptions, SharedPostgres> = defineContributor(
  "shared-postgres",
  (c, { stack, service }: SharedOptions) => {
    const host = sharedDatabaseHost(c, POSTGRES, { stack, service });
    return {
      version: majorOf(host.version),
      database: (name, options) => addDatabase(c, host, name, options),
    };
  },
  SHARED_SCHEMA,
);

function addPostgres(c: Scope, options: AnyVersionOptions): Postgres {
  const { publish, settings, shared, folder } = options;
  const version = chooseVersion(c, options.version, options.image);
  const { image, major, exact } = version;
  const { volume, mountPoint, sockets } = addDataVolume(c, version, folder);
  const socket = shared ? c.volume("postgres-socket", { backup: false }) : undefined;
  const password = c.secret("password");
  const service = c.service("postgres", (s) =>
    (socket ? s.mount(socket, SOCKET_FOLDER) : s)
      .image(image)
      .updates({ series: seriesOf(version) })
      .command(serverCommand({ ...DEFAULT_SETTINGS, ...settings, unix_socket_directories: sockets }))
      .environment({ POSTGRES_PASSWORD_FILE: password.file })
      .mount(volume, mountPoint)
      .with(published(publish, PORT))
      .shmSize("256m")
      .stopGracePeriod("1m")
      .healthcheck(HEALTH_CHECK),
  );
  const access = socket ? { socket, socketFolder: SOCKET_FOLDER } : { socket: volume, socketFolder: mountPoint };
  const host = databaseHost(c, POSTGRES, { ...access, service, image, version: exact, shared });
  // The image reads POSTGRES_PASSWORD on a first run only.
  host.job("superuser", (s) =>
    runSql(s, host, { sql: SET_PASSWORD, password, variables: { role: "postgres" } }).after(service),
  );
  return { service, version: major, database: (name, given) => addDatabase(c, host, name, given) };
}

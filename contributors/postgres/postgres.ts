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
import { BOOLEAN, SHARED_SCHEMA, STRING, STRINGS } from "../schema.ts";
import { commandOfImage, serverCommand } from "./command.ts";
import { addDatabase, type Database, type DatabaseOptions } from "./database.ts";
import { HEALTH_CHECK, PORT, POSTGRES } from "./dialect.ts";
import { runSql, SET_PASSWORD } from "./sql.ts";
import { chooseVersion, type IMAGES, majorOf, seriesOf } from "./version.ts";
import { addDataVolume } from "./volume.ts";

/** The image's own. A volume there lets jobs reach the server without its data. */
const SOCKET_FOLDER = "/var/run/postgresql";
const COMMAND_ADVICE =
  "If that starts postgres, give postgres() the option command: {command}. Otherwise run this image as a plain service.";

export interface PostgresOptions {
  /** The major version. By default the one that the tag of `image` tells, or else 17. */
  readonly version?: keyof typeof IMAGES;
  /** Another image, with the official one's entry point. */
  readonly image?: string;
  /** The image's own command, which `settings` are added to. By default `["postgres"]`, or that of Immich's or Supabase's image. */
  readonly command?: readonly string[];
  /** `false` starts it without rebuilding the indexes that another image has sorted. That is for mending what a rebuild fails on. */
  readonly reindex?: boolean;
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
  command: STRINGS,
  reindex: BOOLEAN,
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
  const { publish, settings, shared, folder, reindex = true } = options;
  const version = chooseVersion(c, options.version, options.image);
  const { image, major, exact } = version;
  const { volume, mountPoint, isPrivate } = addDataVolume(c, version, { folder, reindex });
  // A socket lets jobs in as the superuser even when the data's password is not the stack's.
  const sockets = isPrivate ? `${SOCKET_FOLDER},${mountPoint}` : SOCKET_FOLDER;
  const socket = shared || !isPrivate ? c.volume("postgres-socket", { backup: false }) : undefined;
  const start = options.command?.length ? options.command : commandOfImage(image);
  if (!reindex)
    c.warning("with reindex: false, a change of image can damage text indexes", "Take it out when the data is mended.");
  const password = c.secret("password");
  const service = c.service("postgres", (s) =>
    (socket ? s.mount(socket, SOCKET_FOLDER) : s)
      .image(image)
      .updates({ series: seriesOf(version) })
      .command(serverCommand(start, { ...settings, unix_socket_directories: sockets }))
      .keepsImageCommand(COMMAND_ADVICE)
      // Taking the option out must restart the server, since only a start has its indexes checked.
      .environment({ POSTGRES_PASSWORD_FILE: password.file, ...(!reindex && { HOMEPORT_REINDEX: "off" }) })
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

import {
  type Contributor,
  defineContributor,
  type JobHandle,
  type Scope,
  type Secret,
  type ServiceHandle,
  type Text,
  text,
} from "homeport";
import { PUBLISH_SCHEMA, type Publish, published } from "./publish.ts";
import { versionOfImage } from "./versions.ts";

/** With the distribution's name: when a floating tag moves to another Debian, text indexes go silently wrong. */
const IMAGES = {
  15: "postgres:15.20-trixie",
  16: "postgres:16.16-trixie",
  17: "postgres:17.12-trixie",
  18: "postgres:18.7-trixie",
} as const;
const PORT = 5432;
/** Twice Postgres's own, which is too few to create a schema as large as GitLab's in one transaction. */
const DEFAULT_SETTINGS = { max_locks_per_transaction: 128 };

export interface PostgresOptions {
  /** The major version. By default 17. */
  readonly version?: keyof typeof IMAGES;
  /** Another image of the same major version, with the official one's entry point. */
  readonly image?: string;
  readonly publish?: Publish;
  /** As in postgresql.conf. */
  readonly settings?: Readonly<Record<string, string | number | boolean>>;
}

export interface DatabaseOptions {
  /** Created by the superuser, since most need one. */
  readonly extensions?: readonly string[];
}

/** A database with a role of its own. Whoever uses any of its texts waits until both exist. */
export interface Database {
  readonly name: string;
  readonly user: string;
  readonly host: Text;
  readonly port: number;
  readonly password: Secret;
  /** `postgres://user:password@host:5432/name?sslmode=disable` */
  readonly url: Text;
  /** The server's, as exactly as its image's tag tells. */
  readonly version: string;
  /** The same database. Whoever uses it also waits until it has these extensions. */
  withExtensions(...extensions: readonly string[]): Database;
}

export interface Postgres {
  readonly service: ServiceHandle;
  readonly version: number;
  /** Makes a database and its owner, on a new volume or an old one. Neither is ever dropped. */
  database(name: string, options?: DatabaseOptions): Database;
}

/** A failed statement would otherwise be logged, password and all. */
const SET_PASSWORD = `SET log_statement = none;
SET log_min_error_statement = panic;
\\set password \`cat "$PASSWORD_FILE"\`
ALTER ROLE :"role" LOGIN PASSWORD :'password';
`;

const CREATE_EXTENSIONS = `\\connect :role
SELECT format('CREATE EXTENSION IF NOT EXISTS %I CASCADE', name) FROM json_array_elements_text(:'extensions') AS name \\gexec
`;

const CREATE_DATABASE = `SELECT format('CREATE ROLE %I', :'role') WHERE NOT EXISTS (SELECT FROM pg_roles WHERE rolname = :'role') \\gexec
${SET_PASSWORD}SELECT format('CREATE DATABASE %I OWNER %1$I', :'role') WHERE NOT EXISTS (SELECT FROM pg_database WHERE datname = :'role') \\gexec
REVOKE ALL ON DATABASE :"role" FROM PUBLIC;
${CREATE_EXTENSIONS}`;

/** A new server has its superuser already. Only the first such line is a statement: a later one may be someone's row. */
const LOAD_DUMP = `sed '1,/^CREATE ROLE postgres;$/{/^CREATE ROLE postgres;$/d;}' |
psql --no-psqlrc --quiet --host="$0" --username=postgres --set=ON_ERROR_STOP=1 --set=VERBOSITY=terse --output=/dev/null`;

export const postgres: Contributor<PostgresOptions, Postgres> = defineContributor(
  "postgres",
  (c, { version = 17, image = IMAGES[version] ?? IMAGES[17], publish, settings = {} }: PostgresOptions) => {
    const mountPoint = version >= 18 ? "/var/lib/postgresql" : "/var/lib/postgresql/data";
    // A socket on the volume lets jobs in as the superuser even when the volume's password is not the stack's. A dump tries
    // both, since before an upgrade the running server may have another mount point.
    const sockets = `/var/run/postgresql,${mountPoint}`;
    const data = c.volume("postgresql-data", {
      backup: {
        dump: ["pg_dumpall", "--username=postgres", `--host=${sockets}`],
        load: ["sh", "-c", LOAD_DUMP, sockets],
        fromJob: true,
      },
      format: {
        files: [
          "PG_VERSION",
          ...Object.keys(IMAGES)
            .filter((major) => Number(major) >= 18)
            .map((major) => `${major}/docker/PG_VERSION`),
        ],
        expected: String(version),
        advice: `Set version: {found} to keep it running. To move up to ${version}, run \`homeport upgrade ${c.name}\`.`,
      },
    });
    const superuserPassword = c.secret("password");
    const flags = Object.entries({
      ...DEFAULT_SETTINGS,
      ...settings,
      unix_socket_directories: sockets,
    });
    const service = c.service("postgres", (s) =>
      s
        .image(image)
        .command(["postgres", ...flags.flatMap(([name, value]) => ["-c", `${name}=${value}`])])
        .environment({ POSTGRES_PASSWORD_FILE: superuserPassword.file })
        .mount(data, mountPoint)
        .with(published(publish, PORT))
        .shmSize("256m")
        .stopGracePeriod("1m")
        // Over TCP, because the temporary server of a first run answers on the socket.
        .healthcheck({
          test: ["CMD", "pg_isready", "-h", "127.0.0.1", "-U", "postgres"],
          interval: "10s",
          timeout: "5s",
          start_period: "5m",
        }),
    );
    const { host } = service.offer(PORT);

    const sqlJob = (
      name: string,
      sql: string,
      password: Secret,
      variables: Record<string, string>,
      after: JobHandle = service,
    ): JobHandle =>
      c.job(name, (s) =>
        s
          .image(image)
          .entrypoint(["psql", "--no-psqlrc", "--quiet", "--set=ON_ERROR_STOP=1", "--file=/job.sql"])
          .command(Object.entries(variables).map(([variable, value]) => `--set=${variable}=${value}`))
          .environment({ PGHOST: mountPoint, PGUSER: "postgres", PASSWORD_FILE: password.file })
          .file("/job.sql", sql)
          .mount(data, mountPoint, { readOnly: true })
          .networkMode("none")
          .after(after),
      );
    // The image reads POSTGRES_PASSWORD on a first run only.
    sqlJob("postgres-superuser", SET_PASSWORD, superuserPassword, { role: "postgres" });

    const tagged = versionOfImage(image);
    const exactVersion = tagged?.startsWith(`${version}.`) ? tagged : String(version);
    const database = (name: string, { extensions = [] }: DatabaseOptions = {}): Database => {
      const label = `db-${checkedName(c, name).replace(/[_-]+/g, "-")}`;
      const password = c.secret(label);
      const job = sqlJob(`postgres-${label}`, CREATE_DATABASE, password, {
        role: name,
        extensions: JSON.stringify(extensions),
      });
      const url = text`postgres://${name}:${password.encoded("url")}@${host}:${PORT}/${name}?sslmode=disable`;
      let extended = 0;
      const handle = (ready: JobHandle): Database => ({
        name,
        user: name,
        host: host.after(ready),
        port: PORT,
        password: password.after(ready),
        url: url.after(ready),
        version: exactVersion,
        withExtensions(...more) {
          const variables = { role: name, extensions: JSON.stringify(more) };
          const suffix = `extensions${++extended > 1 ? `-${extended}` : ""}`;
          return handle(sqlJob(`postgres-${label}-${suffix}`, CREATE_EXTENSIONS, password, variables, ready));
        },
      });
      return handle(job);
    };
    return { service, version, database };
  },
  {
    version: { type: ["integer"], values: Object.keys(IMAGES).map(Number) },
    image: { type: ["string"] },
    publish: PUBLISH_SCHEMA,
    settings: {
      type: ["object"],
      propertyNames: { pattern: "^[A-Za-z_][\\w.]*$" },
      additionalProperties: { type: ["string", "number", "boolean"] },
    },
  },
);

function checkedName(c: Scope, name: string): string {
  const isReserved = /^(postgres|template[01]|public|none|pg_.*)$/.test(name);
  if (typeof name === "string" && /^(?=.{1,63}$)[a-z][a-z0-9]*([_-][a-z0-9]+)*$/.test(name) && !isReserved) return name;
  const hint = isReserved
    ? "Postgres keeps that name for itself."
    : 'Use up to 63 lower-case letters and digits, with "_" or "-" between.';
  c.problem(`${JSON.stringify(name)} cannot be the name of a database`, hint);
  return `invalid${Buffer.from(String(name)).toString("hex")}`;
}

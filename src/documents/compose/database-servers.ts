// Which services are database servers, and the line that has a backup dump one. `import` writes that line, and `backups` suggests it.

import type { Service } from "../../../generated/documents/compose-file.ts";
import { isOn, mountOver, mountsOf } from "./mounts.ts";
import { asMap } from "./normalize.ts";

export interface DatabaseServer {
  /** Such as `Postgres`. */
  readonly product: string;
  /** Where its data is, in the container. */
  readonly folder: string;
  /** The export of `homeport/contributors` that dumps it. Absent where that does not work. */
  readonly helper?: string;
  readonly argument?: string;
}

/** What is known of a service. */
interface Facts {
  /** The image's name, with neither Docker Hub's host nor a tag. */
  readonly name: string;
  readonly tag: string;
  /** Empty if it is the image's own, and that is not known. */
  readonly command: string;
  readonly environment: Readonly<Record<string, unknown>>;
  /** The paths of the mounts that it can write to. */
  readonly mounts: readonly string[];
}

interface Kind {
  readonly product: string;
  readonly helper: string;
  readonly port: number;
  /** The official image, and those that are known to keep its contract. */
  readonly images: RegExp;
  /** The word in the name of another image. */
  readonly word: RegExp;
  /** A command that starts the server. */
  readonly program: RegExp;
  /** A variable that the official image sets, or that it needs on an empty folder. */
  readonly variable: RegExp;
  readonly folder: (facts: Facts) => string;
  /** The helper's arguments, or nothing for a server that it cannot dump. */
  readonly argumentsFor: (facts: Facts) => readonly string[] | undefined;
}

const POSTGRES_HOME = "/var/lib/postgresql";

const KINDS: readonly Kind[] = [
  {
    product: "Postgres",
    helper: "postgresDump",
    port: 5432,
    images: anyOf(
      "postgres",
      "(postgis|imresamu|ghcr.io/baosystems)/postgis",
      "pgrouting/pgrouting",
      "(pgvector|ankane)/pgvector",
      "(ghcr.io/)?tensorchord/(pgvecto-rs|vchord-postgres)",
      "ghcr.io/immich-app/postgres",
      "timescale/timescaledb(-ha)?",
      "pgautoupgrade/pgautoupgrade",
    ),
    word: /postg|pgsql|pgvec|timescale|paradedb/,
    program: /(^|\.sh |exec |-c )postgres( -|$)/,
    variable: /^(PG_MAJOR|POSTGRES_PASSWORD(_FILE)?|POSTGRES_HOST_AUTH_METHOD)$/,
    folder: postgresFolder,
    // A new server refuses a folder for its log that a restore has filled.
    argumentsFor: ({ environment: { POSTGRES_INITDB_WALDIR, POSTGRES_INITDB_ARGS } }) =>
      POSTGRES_INITDB_WALDIR || /--waldir|-X/.test(String(POSTGRES_INITDB_ARGS)) ? undefined : [],
  },
  {
    product: "MariaDB or MySQL",
    helper: "mysqlDump",
    port: 3306,
    images: anyOf("mariadb", "mysql", "percona", "percona/percona-server"),
    word: /maria|mysql/,
    program: programNamed("mysqld|mariadbd"),
    variable: /^(MARIADB|MYSQL)_(VERSION|(RANDOM_)?ROOT_PASSWORD(_FILE|_HASH)?|ALLOW_EMPTY_(ROOT_)?PASSWORD)$/,
    folder: ({ command }) => flagIn(command, "datadir") ?? "/var/lib/mysql",
    argumentsFor: () => [],
  },
  {
    product: "MongoDB",
    helper: "mongoDump",
    port: 27017,
    images: anyOf("mongo", "percona/percona-server-mongodb"),
    word: /mongo/,
    program: programNamed("mongod"),
    variable: /^MONGO_(VERSION|INITDB_ROOT_USERNAME(_FILE)?)$/,
    folder: ({ command }) => flagIn(command, "dbpath") ?? "/data/db",
    argumentsFor: ({ command }) => (/--(shardsvr|configsvr)/.test(command) ? undefined : []),
  },
  {
    product: "Redis or Valkey",
    helper: "redisDump",
    port: 6379,
    images: anyOf(
      "redis",
      "(ghcr.io/valkey-io|valkey)/valkey(-bundle)?",
      "redis/redis-stack(-server)?",
      "redislabs/redismod",
    ),
    word: /redis|valkey/,
    program: new RegExp(`${programNamed("redis-server|redis-stack-server|valkey-server").source}|^\\S+\\.conf\\b`),
    variable: /^(REDIS|VALKEY)_(VERSION|DOWNLOAD_URL)$/,
    folder: (facts) => flagIn(redisFlags(facts), "dir") ?? pathIn(facts, "REDIS_DATA_DIR") ?? "/data",
    argumentsFor: redisArguments,
  },
];

/** Servers whose images have other variables, sockets or first runs than the dumps expect. `$1` is the image's own name. */
const OTHER_CONTRACTS: readonly (readonly [images: RegExp, folder?: string])[] = [
  [
    /(?:^|\/)bitnami\w*\/(postgresql|mariadb|mysql|mongodb|redis|valkey)(?:-repmgr|-galera|-cluster)?$/,
    "/bitnami/$1/data",
  ],
  [/(?:^|\/)linuxserver\/(?:mariadb|mysql)$/, "/config/databases"],
  [/(?:^|\/)(?:supabase|chainguard|dhi\.io|sameersbn|kartoza|yobasystems|jc21|mongodb|cloudnative-pg)\/[^/]+$/],
];

/** Such a service may have a server's name, variables or even its folder. */
const COMPANION = /backup|backrest|dump|export|admin|bouncer|proxy|express|commander|insight|wal-?g|restic|borg|cron/;
const ADDRESS_OF_ANOTHER =
  /^(PG|(POSTGRES|MYSQL|MARIADB|MONGO|REDIS|DB|DATABASE)[A-Z]*_(SERVER_)?)(HOST|HOSTNAME|SERVER|URL|URI)$/;

/** `service` has its variables filled in. What its image or its Dockerfile sets may be added to it. */
export function databaseServerIn(service: Service): DatabaseServer | undefined {
  const facts = factsOf(service);
  const other = OTHER_CONTRACTS.find(([images]) => images.test(facts.name));
  const kind = KINDS.find((one) => (other ? isNamedAfter(one, facts) : isServer(one, facts, service)));
  if (!kind) return undefined;
  const [images, ownFolder] = other ?? [];
  const folder = ownFolder?.replace("$1", images?.exec(facts.name)?.[1] ?? "") ?? kind.folder(facts);
  if (mountOver(service, folder)?.type === "tmpfs") return undefined;
  const given = other ? undefined : kind.argumentsFor(facts);
  return { product: kind.product, folder, helper: given && kind.helper, argument: given?.[0] };
}

/** For a server that no helper dumps, the line asks for its files. */
export function backupLine(service: string, { folder, helper, argument }: DatabaseServer): string {
  const method = helper ? `, ${helper}(${argument ? JSON.stringify(argument) : ""})` : "";
  return `stack.patch(${JSON.stringify(service)}, (s) => s.backup(${JSON.stringify(folder)}${method}));`;
}

function factsOf(service: Service): Facts {
  const [, repository = "", tag = ""] = /^(.*?)(?::([^:/@]*))?(?:@.*)?$/.exec(service.image ?? "") ?? [];
  const words = [service.entrypoint ?? [], service.command ?? []].flat().join(" ").trim();
  // Redis Stack's own command is a script with nothing after it.
  const isDefault = repository.includes("redis-stack") && words === "/entrypoint.sh";
  return {
    name: repository.replace(/^(.*\/)?library\/|^((index|registry-1)\.)?docker\.io\//, ""),
    tag,
    command: isDefault ? "" : words.replace(/^\S*entrypoint\S* /, ""),
    environment: asMap("environment", service.environment ?? {}) as Facts["environment"],
    mounts: mountsOf(service).flatMap(({ target = "", read_only }) =>
      isOn(read_only) ? [] : target.replace(/\/$/, ""),
    ),
  };
}

function isNamedAfter({ word }: Kind, { name }: Facts): boolean {
  const own = name.split("/").at(-1) ?? "";
  return word.test(own) && !COMPANION.test(own);
}

function isServer(kind: Kind, facts: Facts, service: Service): boolean {
  const { name, command, environment } = facts;
  const startsIt = kind.program.test(command) && !command.includes("--sentinel");
  // The image may be there for its client, as in a sidecar that makes dumps of its own.
  if (!startsIt && command !== "" && !command.startsWith("-")) return false;
  if (kind.images.test(name)) return true;
  const isNamed = isNamedAfter(kind, facts);
  const hasVariable = Object.keys(environment).some((variable) => kind.variable.test(variable));
  const folder = kind.folder(facts);
  const hasFolder = facts.mounts.some((mount) => mount === folder || (mount !== "/data" && `${mount}/data` === folder));
  // Any program may have a /data, and any may be started with a .conf file.
  const isRedis = folder === "/data";
  if (startsIt) return isNamed || hasVariable || (hasFolder && !/^\S+\.conf\b/.test(command));
  const isEnough = isRedis ? /(^|\/)(redis|valkey)$/.test(name) : isNamed || hasVariable;
  return hasFolder && isEnough && !isSomethingElse(kind, facts, service);
}

/** An app has the password of its database too, and one with a database built in also has the folder. */
function isSomethingElse({ port }: Kind, { name, environment }: Facts, { ports = [], expose = [] }: Service): boolean {
  const targets = [...ports, ...expose].map((one) =>
    typeof one === "object" ? one.target : String(one).split(":").at(-1),
  );
  return (
    COMPANION.test(name) ||
    Object.keys(environment).some((variable) => ADDRESS_OF_ANOTHER.test(variable)) ||
    targets.some((target) => Number.parseInt(String(target), 10) !== port)
  );
}

/** From 18 on, the image's volume is the folder above. Where the version is not known, `data` lies on the right mount either way. */
function postgresFolder(facts: Facts): string {
  const { name, tag, mounts } = facts;
  const usual = name.endsWith("timescaledb-ha") ? "/home/postgres/pgdata/data" : `${POSTGRES_HOME}/data`;
  const major = Number(/pg(\d\d)/.exec(tag)?.[1] ?? /^\d+/.exec(tag)?.[0]);
  const versioned = mounts.find((mount) => /^\/var\/lib\/postgresql\/\d+(\/docker)?$/.test(mount));
  const isAbove = major >= 18 && usual.startsWith(POSTGRES_HOME) && !mounts.includes(usual);
  return pathIn(facts, "PGDATA") ?? versioned ?? (isAbove ? POSTGRES_HOME : usual);
}

function redisFlags({ name, command, environment }: Facts): string {
  return `${command} ${environment[name.includes("redis-stack") ? "REDIS_ARGS" : "VALKEY_EXTRA_FLAGS"] ?? ""}`;
}

function redisArguments(facts: Facts): string[] | undefined {
  const flags = redisFlags(facts);
  // A restore of a snapshot empties the folder, which would lose the settings there, or a node's place in its cluster.
  if (/(^| )(\/data\/|\.\/|)[^ /]+\.(conf|acl)\b/.test(flags) || flagIn(flags, "cluster-enabled") === "yes")
    return undefined;
  const isAppendOnly = flagIn(flags, "appendonly") === "yes";
  return [
    (isAppendOnly ? (flagIn(flags, "appendfilename") ?? "appendonly.aof") : flagIn(flags, "dbfilename")) ?? [],
  ].flat();
}

function flagIn(command: string, name: string): string | undefined {
  return new RegExp(`--${name}[ =]+["']?([^\\s"']+)`).exec(command)?.[1];
}

function pathIn({ environment }: Facts, variable: string): string | undefined {
  const value = environment[variable];
  return typeof value === "string" && value.startsWith("/") ? value.replace(/(?<=.)\/$/, "") : undefined;
}

function anyOf(...names: readonly string[]): RegExp {
  return new RegExp(`^(${names.join("|").replaceAll(".", "\\.")})$`);
}

/** As a word of a command, and not as the folder of a socket. */
function programNamed(names: string): RegExp {
  return new RegExp(`(^|[\\s"']|bin/)(${names})([\\s"']|$)`);
}

// What contributors of database servers have in common: a role and a password for each database, in the server's stack or in another.

import { assertOptions, BOOLEAN, FUNCTION, OBJECT, optionsObject, STRING, STRINGS } from "../../core/options.ts";
import type { Text } from "../../core/text.ts";
import { text } from "../../core/text.ts";
import type { DatabaseCommands } from "../plan/plan.ts";
import { databaseClaim, engineName } from "../plan/plan.ts";
import type { Scope, SharedOptions } from "./api.ts";
import type { JobHandle, Secret, ServiceHandle, SharedHandle, VolumeHandle } from "./handles.ts";
import type { DraftScope } from "./scope.ts";
import type { ServiceBuilder } from "./service-builder.ts";

/** How one kind of server is handled. Its `list` and `dump` must also work in the official image, however that is set up. */
export interface DatabaseDialect extends DatabaseCommands {
  /** The kind of its contributor, such as `postgres`. Its jobs are named after this. */
  readonly kind: string;
  /** What its URLs start with, and what they end with after the database's name. */
  readonly scheme: string;
  readonly query?: string;
  readonly port: number;
  /** The names that the server keeps for itself. */
  readonly reservedNames: RegExp;
  readonly longestName: number;

  /** An empty server for a drill. It must load what the real one dumps, which is started with `command`. */
  readonly emptyServer: (
    service: ServiceBuilder,
    access: DatabaseAccess,
    command?: readonly string[],
  ) => ServiceBuilder;
}

/** How a job reaches a server as its administrator. */
export interface DatabaseAccess {
  readonly image: string;
  /** As exactly as the image's tag tells. */
  readonly version: string;
  /** The volume that has its socket, and where that is mounted. */
  readonly socket: VolumeHandle;
  readonly socketFolder: string;
}

export interface DatabaseHostOptions extends DatabaseAccess {
  readonly service: ServiceHandle;
  /** Lets other stacks have databases in it. Their jobs mount the volume with the socket, so that should hold nothing else. */
  readonly shared?: boolean;
}

/** Whoever uses any of its texts waits until the database and its role exist. */
export interface DatabaseHandle {
  readonly name: string;
  readonly user: string;
  readonly host: Text;
  readonly port: number;
  readonly password: Secret;
  readonly url: Text;
  /** The server's, as exactly as its image's tag tells. */
  readonly version: string;
}

export interface DatabaseHost extends Pick<DatabaseAccess, "version" | "socketFolder"> {
  /** A job on the server's image that has its socket and no network. */
  job(name: string, define: (job: ServiceBuilder) => ServiceBuilder): JobHandle;
  /** `create` defines the job that makes the database and its role, and sets the role's password. It must do no harm when they exist. */
  database(name: string, create: (job: ServiceBuilder, password: Secret) => ServiceBuilder): DeclaredDatabase;
}

export interface DeclaredDatabase {
  /** What its job and its secret are named after. */
  readonly label: string;
  readonly job: JobHandle;
  readonly password: Secret;
  /** Its handle, for users that must wait for this job. */
  handleAfter(job: JobHandle): DatabaseHandle;
}

const DIALECT = optionsObject<DatabaseDialect>(
  {
    kind: STRING,
    scheme: STRING,
    query: STRING,
    port: { type: ["integer"] },
    reservedNames: OBJECT,
    longestName: { type: ["integer"] },
    list: STRINGS,
    dump: STRINGS,
    load: STRINGS,
    contents: STRINGS,
    names: STRINGS,
    logIn: STRINGS,
    emptyServer: FUNCTION,
  },
  ["kind", "scheme", "port", "reservedNames", "longestName", "list", "dump", "load", "emptyServer"],
);
const HOST = optionsObject<DatabaseHostOptions>(
  { service: OBJECT, image: STRING, version: STRING, socket: OBJECT, socketFolder: STRING, shared: BOOLEAN },
  ["service", "image", "version", "socket", "socketFolder"],
);
const SHARED_HOST = optionsObject<SharedOptions>({ stack: STRING, service: STRING }, ["stack"]);

/** What a server tells the stacks that share it. */
type Details = Omit<DatabaseAccess, "socket"> & { readonly socketVolume: string };

interface Server extends DatabaseAccess {
  readonly handle: ServiceHandle | SharedHandle;
  readonly host: Text;
  /** Absent if it is another stack's. */
  readonly service?: ServiceHandle;
}

/** For a server of the stack's own. */
export function databaseHost(scope: Scope, dialect: DatabaseDialect, options: DatabaseHostOptions): DatabaseHost {
  assertOptions("databaseHost()", dialect, DIALECT);
  assertOptions("databaseHost()", options, HOST);
  const { service, shared, socket, ...access } = options;
  const details: Details = { ...access, socketVolume: engineName(scope.project, socket.name, {}) };
  if (shared) scope.share(service, { kind: dialect.kind, details });
  return hostOn(scope, dialect, {
    ...access,
    socket,
    service,
    handle: service,
    host: service.offer(dialect.port).host,
  });
}

/** For a server that another stack shares. */
export function sharedDatabaseHost(scope: Scope, dialect: DatabaseDialect, options: SharedOptions): DatabaseHost {
  assertOptions("sharedDatabaseHost()", dialect, DIALECT);
  assertOptions("sharedDatabaseHost()", options, SHARED_HOST);
  let socket: VolumeHandle | undefined;
  const accessBy = ({ socketVolume, ...details }: Details): DatabaseAccess => {
    socket ??= scope.volume(`shared-${dialect.kind}-socket`, { external: true, name: socketVolume, backup: false });
    return { ...details, socket };
  };
  const handle = scope.useShared<Details>({
    ...options,
    kind: dialect.kind,
    inDrill: (service, details, command) => dialect.emptyServer(service, accessBy(details), command),
  });
  return hostOn(scope, dialect, { ...accessBy(handle.details), handle, host: handle.host });
}

function hostOn(scope: Scope, dialect: DatabaseDialect, server: Server): DatabaseHost {
  const { kind, scheme, query = "", port, list, dump, load, contents, names, logIn } = dialect;
  const { image, version, socket, socketFolder, handle, host, service } = server;
  const job: DatabaseHost["job"] = (name, define) =>
    scope.job(`${service ? "" : "shared-"}${kind}-${name}`, (s) =>
      define(s.image(image).mount(socket, socketFolder, { readOnly: true }))
        // SELinux would keep it from a socket of another container's.
        .securityOpt(["label=disable"])
        .networkMode("none"),
    );
  const database: DatabaseHost["database"] = (name, create) => {
    const label = `db-${checkedName(scope, dialect, name).replace(/[_-]+/g, "-")}`;
    const password = scope.secret(label);
    const url = text`${scheme}://${name}:${password.encoded("url")}@${host}:${port}/${name}${query}`;
    const made = job(label, (s) => create(service ? s.after(service) : s, password));
    scope.claim(handle, databaseClaim(name));
    (scope as DraftScope).declareDatabase({
      name,
      server: handle.name,
      job: made.name,
      password: password.name,
      commands: { list, dump, load, contents, names, logIn },
    });
    const handleAfter = (last: JobHandle): DatabaseHandle => ({
      ...{ name, user: name, port, version },
      host: host.after(last),
      password: password.after(last),
      url: url.after(last),
    });
    return { label, job: made, password, handleAfter };
  };
  return { version, socketFolder, job, database };
}

function checkedName(scope: Scope, { reservedNames, longestName }: DatabaseDialect, name: string): string {
  const isReserved = reservedNames.test(name);
  const isPlain = typeof name === "string" && /^[a-z][a-z0-9]*([_-][a-z0-9]+)*$/.test(name);
  if (isPlain && name.length <= longestName && !isReserved) return name;
  const hint = isReserved
    ? "The server keeps that name for itself."
    : `Use up to ${longestName} lower-case letters and digits, with "_" or "-" between.`;
  scope.problem(`${JSON.stringify(name)} cannot be the name of a database`, hint);
  return `invalid${Buffer.from(String(name)).toString("hex")}`;
}

import type { Config, Model, Network, Secret, Service, Volume } from "../../../generated/documents/compose-file.ts";
import type { Place, Problem } from "../../core/problem.ts";
import type { SecretReference } from "../../core/text.ts";

/**
 * A whole stack as plain, sorted data. Strings in Compose settings and in templates are in Compose's syntax: `$$` is a
 * dollar sign and `${NAME:?}` is one of `variables`. No secret's value is here.
 */
export interface Plan {
  /** The Compose project. */
  readonly project: string;
  /** Where `.env` is, and what relative paths start from. */
  readonly folder: string;
  /** In place of `.env`. */
  readonly envFiles?: readonly string[];
  readonly profiles?: readonly string[];
  /** It has been made fit for Swarm. */
  readonly swarm?: boolean;
  /** In a swarm, the image of the jobs that reach a worker's volumes. */
  readonly relayImage?: string;
  readonly services: Readonly<Record<string, PlannedService>>;
  readonly networks: Readonly<Record<string, Network>>;
  readonly volumes: Readonly<Record<string, PlannedVolume>>;
  readonly fileSets: Readonly<Record<string, PlannedFileSet>>;
  /** By type and name. */
  readonly resources: Readonly<Record<string, PlannedResource>>;
  readonly routes: readonly PlannedRoute[];
  /** By what the stack calls the shared service. The network to another stack's has that name too. */
  readonly links?: Readonly<Record<string, PlannedLink>>;
  /** By `databaseKey`. */
  readonly databases?: Readonly<Record<string, PlannedDatabase>>;
  readonly backups?: PlannedBackups;
  /** The names of the variables that the stack takes from `.env` or the environment. */
  readonly outerVariables?: readonly string[];
  /** Each use of an image that is not built. */
  readonly images: readonly PlannedImage[];
  /** The contributors' default images, by their names in the lock file. */
  readonly defaultImages: Readonly<Record<string, string>>;
  readonly secrets: Readonly<Record<string, PlannedSecret>>;
  readonly variables: Readonly<Record<string, PlannedVariable>>;
  /** What is declared but not deployed: services outside the chosen profiles, and what no other service uses. */
  readonly dormant: Pick<Plan, "services" | "networks" | "volumes">;
  /** Compose's own top-level definitions, which services name in the settings of the same name. */
  readonly sources: {
    readonly configs: Readonly<Record<string, PlannedSource<Config>>>;
    readonly secrets: Readonly<Record<string, PlannedSource<Secret>>>;
    readonly models: Readonly<Record<string, PlannedSource<Model>>>;
  };
  /** Top-level `x-` keys. */
  readonly extensions: Readonly<Record<`x-${string}`, unknown>>;
  readonly warnings: readonly Problem[];
}

export type PlannedVariable = SecretReference | TemplateReference | EnvFileReference | FileReference;

/** One `${…}` of the user's, to be filled in from the environment and `.env`. */
export interface TemplateReference {
  readonly template: string;
}

export interface EnvFileReference {
  readonly file: string;
  readonly raw?: boolean;
  readonly name: string;
}

/** The whole of a file on this machine. */
export interface FileReference {
  readonly contentOf: string;
}

export interface PlannedSource<Spec> {
  readonly spec: Spec;
  readonly variables: readonly string[];
}

export interface PlannedService {
  /** A job runs to its end; a service stays up. */
  readonly kind: "service" | "job";
  /** In long forms, with the wiring of its handles added. */
  readonly spec: Service;
  /** By path in the container. A change to one restarts the service. */
  readonly files: Readonly<Record<string, PlannedFile>>;
  /** The paths that file sets replace while it runs. */
  readonly liveFiles: readonly string[];
  /** The variables that its settings and files use. */
  readonly variables: readonly string[];
  /** Milliseconds to become healthy or to finish, where its health check should not decide. */
  readonly deadline?: number;
  /** Absent for `always`. */
  readonly rollback?: Exclude<RollbackPolicy, "always">;
  /** If it is replaced with no downtime: by proxy, the command that moves its routes. Another stack's proxy is `stack/service`. */
  readonly startFirst?: Readonly<Record<string, readonly string[]>>;
  /** The ports that it must listen on to pass the gate. */
  readonly listens?: readonly number[];
  /** The dependencies that need only have started. */
  readonly afterStartOf?: readonly string[];
  /** Its definition forbids two of it at once. */
  readonly stopFirst?: boolean;
  readonly backupRules?: readonly BackupRule[];
  readonly adapt?: Adaptation;
  /** Its command is meant to include its image's. This says what to do if it does not. */
  readonly commandAdvice?: string;
  /** Its image has a digest from the lock file. */
  readonly isLocked?: boolean;
  /** A drill does not start it. */
  readonly noDrill?: boolean;
  /** A backup does not load its dumps into a scratch server. */
  readonly noProof?: boolean;
  readonly place: Place;
}

/** The `adapt` of a `DataFormat`, for the service that has the data. */
export interface Adaptation {
  readonly command: readonly string[];
  /** Paths in its container. If none exists, there is no data yet. */
  readonly files: readonly string[];
}

export interface PlannedImage {
  /** As the stack names it. */
  readonly name: string;
  /** Where the engine gets it, which HOMEPORT_IMAGES may change. */
  readonly source: string;
  /** From the lock file. */
  readonly digest?: string;
  /** Absent for a tool of homeport's own, such as restic. */
  readonly service?: string;
  /** It is not updated by itself: it is a tool, a contributor's job, or not deployed. */
  readonly follows?: boolean;
  /** Its name among the default images, if it is one. */
  readonly defaultOf?: string;
  readonly updates?: UpdateRules;
  readonly place: Place;
}

/** Which newer images `homeport update` may give a service. */
export interface UpdateRules {
  /** None. */
  readonly hold?: boolean;
  /** Only versions in this range, as npm writes one: `1.x`, `<2.5`. */
  readonly range?: string;
  /** Only tags that match this regular expression. */
  readonly pattern?: string;
  /** Only an image that was built at least this many days ago. */
  readonly waitDays?: number;
  /** Services with the same group move to the same version together. */
  readonly group?: string;
  /** The versions that can read its data, such as `17`. To leave them takes `homeport upgrade`. */
  readonly series?: string;
}

/** What a service says of the data at a path in its container. */
export interface BackupRule {
  readonly path: string;
  /** `false` leaves it out, and `true` copies its files. */
  readonly backup: BackupMethod | boolean;
}

/** Where a stack's backups go, and when. Its texts are templates. */
export interface PlannedBackups {
  /** The service that runs the schedule. */
  readonly service: string;
  readonly repository: string;
  /** The name of the secret that opens the repository. */
  readonly passwordName: string;
  readonly password: string;
  readonly environment: Readonly<Record<string, string>>;
  readonly ssh?: { readonly key: string; readonly knownHosts: string };
  /** By name: the secrets that `environment` has the paths of. */
  readonly files?: Readonly<Record<string, string>>;
  readonly notify: { readonly failure?: string; readonly success?: string };
  /** The variables that those texts use. */
  readonly variables: readonly string[];
  /** Cron text. */
  readonly schedule: string;
  readonly drill?: string;
  readonly timeZone?: string;
  readonly keep?: Keep;
  readonly maxPause?: string;
  readonly check?: false;
  /** The scheduler's image is put together from `node` and `docker`. */
  readonly images: { readonly restic: string; readonly node: string; readonly docker: string };
  readonly place: Place;
}

/** How many backups stay: the newest ones, and the newest of so many hours, days, weeks, months and years. */
export interface Keep {
  readonly last?: number;
  readonly hourly?: number;
  readonly daily?: number;
  readonly weekly?: number;
  readonly monthly?: number;
  readonly yearly?: number;
}

/** When a change that fails is undone. `same-image` is for a service whose new versions migrate its data. */
export type RollbackPolicy = "always" | "same-image" | "never";

export interface PlannedFile {
  /** Literal text. A file with a secret in it has `template` in its place. */
  readonly content?: string;
  readonly template?: string;
  readonly mode?: number;
  /** `user` or `user:group`, by name or number. By default, the user that the container runs as. */
  readonly owner?: string;
}

/** Files that a running service reloads by itself, such as a proxy's routes. */
export interface PlannedFileSet {
  readonly service: string;
  /** The stack whose service that is, if it is another's. */
  readonly stack?: string;
  /** In the order in which they are put in place. */
  readonly order: readonly string[];
  readonly files: Readonly<Record<string, PlannedFile>>;
  readonly variables: readonly string[];
  /** Run in the container until it succeeds, to know that the files took effect. */
  readonly check?: readonly string[];
  readonly after: readonly string[];
}

/** Something that a contributor's own kind keeps. */
export interface PlannedResource {
  readonly module: string;
  readonly type: string;
  readonly name: string;
  readonly settings: Readonly<Record<string, unknown>>;
  readonly variables: readonly string[];
  readonly toolImage?: string;
  readonly networks: readonly string[];
  readonly afterServices: readonly string[];
  readonly afterResources: readonly string[];
  readonly place: Place;
}

export interface PlannedVolume extends PlannedSource<Volume> {
  /** Its data is in the folder of the host's that its `driver_opts` name, and is the stack's to keep all the same. */
  readonly isFolder?: boolean;
  /** Several services may write to it at once. */
  readonly shared?: boolean;
  readonly format?: DataFormat;
  readonly upgrades?: UpgradePath;
  readonly backup?: BackupMethod | false;
  /** In a swarm, where it may be. Absent for one that every node can reach. */
  readonly placement?: VolumePlacement;
  /** Each node makes it when a service there first mounts it, so its settings travel with the service. */
  readonly isMadeOnMount?: boolean;
  /** The kind of contributor that made it, and the name under which it keeps its data. */
  readonly owner: { readonly kind: string; readonly name: string };
}

export interface VolumePlacement {
  /** Those of all the services that must be on its node. */
  readonly constraints: readonly string[];
  /** The engine's names of the volumes that must be on one node, itself included. */
  readonly together: readonly string[];
}

/** How to tell that a volume's data is in a format that its service can read. */
export interface DataFormat {
  /** Files in the volume that name the format. Each that exists must hold `expected`. */
  readonly files: readonly string[];
  /** A regular expression for the part of such a file that counts. By default, all of it does. */
  readonly pattern?: string;
  readonly expected: string;
  /** What to do otherwise. `{found}` stands for what the file holds. */
  readonly advice: string;
  /**
   * Fits the data to the image, each time before a deploy starts the service on it. It runs in a container of that image, with the
   * service's mounts and environment but not its address, and its arguments are the words that start the service. If it fails, the service
   * is not started. HOMEPORT_ROLLBACK is set when the image is the one from before a failed change. Its last line is shown to the user.
   */
  readonly adapt?: readonly string[];
}

/** How a running service gives a consistent copy of a volume's data, and how that gets back into an empty volume. */
export type BackupMethod = {
  /** Run in its container, with that container's own command in HOMEPORT_COMMAND, a word on each line. What it prints is the dump. */
  readonly dump: readonly string[];
  /**
   * Its commands also work in a second container with the same image, files, mounts and networks. That is the only way
   * to run them on a Swarm worker.
   */
  readonly fromJob?: boolean;
  /** For a server that other stacks have databases in: a regular expression for the dump's line that makes one, with its name as a group. */
  readonly databaseLine?: string;
  /**
   * Run like `dump`. Prints a line for each thing that a load must bring back, such as `database wiki` or `role reader`. Only a method
   * that has this is proved: its dump is loaded into a scratch server, which must then print each of those lines.
   */
  readonly contents?: readonly string[];
  /** Run like `dump`, before it. If it prints anything, that is why no dump would be whole, and the files are saved in its place. */
  readonly obstacle?: readonly string[];
} & (
  | {
      /** Run in its container once that is healthy, with the dump on standard input. */
      readonly load: readonly string[];
    }
  | {
      /** The name that the dump gets in the volume, before the service starts. */
      readonly file: string;
    }
);

/** For a service that migrates its own data: never backwards, and never past a stop. */
export interface UpgradePath {
  /** A file in the volume that holds the data's version, such as `1.2.3`. */
  readonly file: string;
  /** The version that is to run. */
  readonly version: string;
  /** Minor versions that cannot be skipped, oldest first, such as `1.4`. */
  readonly stops: readonly string[];
  /** Must succeed in the running container before its minor version changes. What it prints is the reason why not. */
  readonly ready?: readonly string[];
}

export interface PlannedRoute {
  readonly url: string;
  readonly proxy: string;
  /** For a route that leaves the stack, the URL or the address that it leads to. */
  readonly service: string;
  readonly port: number;
  /** Only for a route that leaves the stack. `probe` tells in the proxy's container whether its target answers. */
  readonly outside?: { readonly probe?: readonly string[] };
}

/** A stack's use of a shared service. A stack that shares one has a link to it too, for its own claims. */
export interface PlannedLink {
  readonly stack: string;
  readonly service: string;
  /** What no other stack may have of the service, in words. */
  readonly claims: readonly string[];
  /** What takes the service's place in a drill. */
  readonly standIn?: PlannedService;
  readonly place: Place;
}

/** Each is run in a server's container. */
export interface DatabaseCommands {
  /** Prints a line for each database that has tables: its size in bytes, a space and its name. */
  readonly list: readonly string[];
  /** Prints the database whose name comes after it, with no owners and no rights. */
  readonly dump: readonly string[];
  /** Empties the database whose name comes after it, and gives its role all that is on standard input. */
  readonly load: readonly string[];
  /** Prints a line for each thing in the database whose name comes after it, as the `contents` of a `BackupMethod` does for a server. */
  readonly contents?: readonly string[];
  /** Prints the name of each database on a line, also of one with no tables. Without it, a lost database goes unnoticed. */
  readonly names?: readonly string[];
  /** Succeeds if the role of the database whose name comes after it can log in with the password on standard input. */
  readonly logIn?: readonly string[];
}

export interface PlannedDatabase {
  readonly name: string;
  /** A service, or a link to another stack's. */
  readonly server: string;
  /** The one that makes it. */
  readonly job: string;
  /** The name of the secret that its role logs in with. */
  readonly password: string;
  readonly commands: DatabaseCommands;
}

export function databaseClaim(name: string): string {
  return `the database ${name}`;
}

/** The database that a claim is about, if it is about one. */
export function claimedDatabase(claim: string): string | undefined {
  const prefix = databaseClaim("");
  return claim.startsWith(prefix) ? claim.slice(prefix.length) : undefined;
}

export function databaseKey({ server, name }: Pick<PlannedDatabase, "server" | "name">): string {
  return `${server}:${name}`;
}

export type SecretSource =
  | { readonly kind: "provided" }
  | { readonly kind: "password"; readonly length: number }
  | { readonly kind: "hash"; readonly of: string }
  | { readonly kind: "key" }
  | { readonly kind: "authority"; readonly key: string; readonly title: string }
  | {
      readonly kind: "certificate";
      readonly key: string;
      readonly authority: string;
      readonly hosts: readonly string[];
    };

export interface PlannedSecret {
  readonly source: SecretSource;
  /** The environment variable that can supply it. */
  readonly variable: string;
  /** The fewest characters that a user's own value may have. */
  readonly minLength?: number;
  readonly place: Place;
}

/** The name that the engine knows a network or volume by. */
export function engineName(project: string, key: string, spec: Network | Volume): string {
  const { name, external } = spec;
  const externalName = typeof external === "object" ? external.name : undefined;
  return name ?? externalName ?? (isExternal(spec) ? key : `${project}_${key}`);
}

/** Made by someone else: a stack uses it, and never creates or removes it. */
export function isExternal({ external }: Network | Volume): boolean {
  return Boolean(external) && external !== "false";
}

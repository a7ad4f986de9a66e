import {
  type Contributor,
  defineContributor,
  interpolated,
  type Scope,
  type ServiceHandle,
  type Text,
  text,
} from "homeport";
import type { Forge, Owner } from "../gitlab/forge.ts";
import type * as Inputs from "../gitlab/inputs.ts";
import type { Bucket, Minio } from "../minio.ts";
import {
  CONFIGURE,
  CONFIGURE_FILE,
  type DockerSettings,
  FOLDER,
  type GlobalSettings,
  type RunnerSettings,
  TEMPLATE_FILE,
  tomlFile,
} from "./config.ts";
import { OPTIONS_SCHEMA } from "./schema.ts";

/** For a GitLab whose version the stack does not know. */
const VERSION = "18.11.0";
const JOB_IMAGE = "alpine:3.22";
const SOCKET = "/var/run/docker.sock";
/** The image's entry point adds this file to the system's authorities. */
const CA_FILE = `${FOLDER}/certs/ca.crt`;

export interface RunnerOptions {
  readonly gitlab: Forge;
  /** The group or project that it works for. By default all, which takes an administrator's token. */
  readonly owner?: Owner;
  /** How many jobs at once. By default 1. */
  readonly concurrent?: number;
  readonly tags?: readonly string[];
  /** Whether it takes jobs with no tag. By default, only if it has no tags itself. */
  readonly runUntagged?: boolean;
  /** Takes jobs of protected branches and tags only. */
  readonly protected?: boolean;
  /** Keeps jobs' caches. For a GitLab in the stack, it must be that GitLab's object store. */
  readonly cache?: Minio;
  /** By default, the runner of GitLab's own minor version. */
  readonly image?: string;
  /** The engine's socket on its host. By default DOCKER_SOCKET, or else /var/run/docker.sock. */
  readonly socket?: string;
  readonly global?: GlobalSettings;
  readonly settings?: RunnerSettings;
  readonly docker?: DockerSettings;
  /** More keys for those three tables. They are passed on as they are. */
  readonly unchecked?: Partial<Record<"global" | "runner" | "docker", Readonly<Record<string, unknown>>>>;
}

export interface Runner {
  readonly service: ServiceHandle;
}

export const runner: Contributor<RunnerOptions, Runner> = defineContributor(
  "runner",
  (c, options: RunnerOptions) => {
    const { gitlab, owner, tags = [], runUntagged = tags.length === 0, socket } = options;
    if (!gitlab) throw new Error("runner() needs a gitlab: the handle of gitlab() or of externalGitlab()");
    if (tags.length === 0 && !runUntagged) c.problem("a runner with no tags must take untagged jobs");
    const { ca, version = VERSION } = gitlab.location;
    const description = ["homeport", c.project, c.storageName, owner?.path ?? []].flat().join("/");

    const service = c.service("runner", (s) =>
      (ca ? s.file(CA_FILE, ca, { mode: 0o644 }) : s)
        .image(options.image ?? `gitlab/gitlab-runner:v${version.replace(/\d+$/, "0")}`)
        .entrypoint(["/usr/bin/dumb-init", "sh", "-c", `sh ${CONFIGURE_FILE} && exec /entrypoint "$@"`, "-"])
        .command(["run", "--user=gitlab-runner", "--working-directory=/home/gitlab-runner"])
        .file(CONFIGURE_FILE, CONFIGURE)
        .file(TEMPLATE_FILE, configFile(c, options, description))
        .mount(c.volume("runner-config"), FOLDER)
        .volumes([{ type: "bind", source: socket ?? interpolated(`\${DOCKER_SOCKET:-${SOCKET}}`), target: SOCKET }])
        .labels({ "homeport.ci.runner": description })
        // On the image's stop signal, it first lets its jobs finish.
        .stopGracePeriod("10m"),
    );

    const inputs = {
      service: service.name,
      description,
      owner: owner && { type: owner.type, path: owner.path },
      tags: [...new Set(tags)].sort(),
      runUntagged,
      protected: options.protected ?? false,
      connected: true,
    };
    const after = owner ? [service, owner] : [service];
    c.resource(
      owner ? `runner-${owner.path}` : "runner",
      gitlab.resourceOptions<Inputs.Runner>("GitlabRunner", inputs, after),
    );
    return { service };
  },
  OPTIONS_SCHEMA,
);

function configFile(c: Scope, options: RunnerOptions, name: string): Text {
  const { gitlab, concurrent = 1, unchecked = {} } = options;
  const { url, ca, local } = gitlab.location;
  const bucket = options.cache?.bucket(`${c.storageName}-cache`);
  if (bucket && local && local.objectStore !== options.cache) {
    c.problem("the runner's cache must be GitLab's own objectStore", "A job is on one network, and must reach both.");
  }
  // A job's container knows none of the stack's names unless it is on a network of theirs.
  const docker = { image: JOB_IMAGE, volumes: ["/cache"], network_mode: bucket?.network ?? local?.network };
  const table = {
    name,
    url,
    clone_url: local && url,
    "tls-ca-file": ca && CA_FILE,
    executor: "docker",
    ...options.settings,
    ...unchecked.runner,
    docker: { ...docker, ...options.docker, ...unchecked.docker },
    cache: bucket && cacheTable(bucket),
  };
  return tomlFile({ concurrent, ...options.global, ...unchecked.global, runners: [table] });
}

function cacheTable({ name, host, port, region, accessKey, secretKey }: Bucket): object {
  const s3 = {
    ServerAddress: text`${host}:${port}`,
    BucketName: name,
    BucketLocation: region,
    AccessKey: accessKey,
    SecretKey: secretKey,
    Insecure: true,
  };
  return { Type: "s3", Shared: true, s3 };
}

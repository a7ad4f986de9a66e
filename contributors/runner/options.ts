import type { OptionsSchema } from "homeport";
import type { Forge, Owner } from "../gitlab/forge.ts";
import type { Minio } from "../minio.ts";
import { BOOLEAN, OBJECT, optionsObject, STRING, STRINGS, TEXT } from "../schema.ts";
import type { DockerSettings, GlobalSettings, RunnerSettings } from "./config.ts";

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
  /** Keeps jobs' caches. */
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

const COUNT = { type: ["integer"], minimum: 0 };
const POLICIES = { type: ["array"], items: { ...STRING, values: ["always", "if-not-present", "never"] } };

export const OPTIONS_SCHEMA: OptionsSchema<RunnerOptions> = {
  gitlab: {
    ...OBJECT,
    required: ["project"],
    expected: "the result of stack.add(gitlab(…)) or stack.add(externalGitlab(…))",
  },
  owner: { ...OBJECT, required: ["path"], expected: "a group or a project of that GitLab" },
  concurrent: { ...COUNT, minimum: 1 },
  tags: { type: ["array"], items: { ...STRING, pattern: "^[^,]+$", expected: "a word with no comma" } },
  runUntagged: BOOLEAN,
  protected: BOOLEAN,
  cache: { ...OBJECT, required: ["bucket"], expected: "the result of stack.add(minio())" },
  image: STRING,
  socket: STRING,
  unchecked: optionsObject<RunnerOptions["unchecked"]>({ global: OBJECT, runner: OBJECT, docker: OBJECT }),
  global: optionsObject<GlobalSettings>({
    check_interval: COUNT,
    connection_max_age: STRING,
    listen_address: STRING,
    log_format: { ...STRING, values: ["runner", "text", "json"] },
    log_level: { ...STRING, values: ["debug", "info", "warn", "error", "fatal", "panic"] },
    sentry_dsn: TEXT,
    shutdown_timeout: COUNT,
  }),
  settings: optionsObject<RunnerSettings>({
    builds_dir: STRING,
    cache_dir: STRING,
    clone_url: TEXT,
    debug_trace_disabled: BOOLEAN,
    environment: { type: ["array"], items: TEXT },
    feature_flags: { ...OBJECT, propertyNames: { pattern: "^FF_" }, additionalProperties: BOOLEAN },
    limit: COUNT,
    output_limit: COUNT,
    post_build_script: TEXT,
    post_get_sources_script: TEXT,
    pre_build_script: TEXT,
    pre_get_sources_script: TEXT,
    request_concurrency: COUNT,
    shell: { ...STRING, values: ["bash", "sh", "pwsh"] },
  }),
  docker: optionsObject<DockerSettings>({
    allowed_images: STRINGS,
    allowed_pull_policies: POLICIES,
    allowed_services: STRINGS,
    cap_add: STRINGS,
    cap_drop: STRINGS,
    cpus: STRING,
    devices: STRINGS,
    disable_cache: BOOLEAN,
    dns: STRINGS,
    extra_hosts: STRINGS,
    gpus: STRING,
    helper_image: STRING,
    image: STRING,
    memory: STRING,
    network_mode: STRING,
    privileged: BOOLEAN,
    pull_policy: POLICIES,
    security_opt: STRINGS,
    shm_size: COUNT,
    user: STRING,
    volumes: STRINGS,
    wait_for_services_timeout: { type: ["integer"] },
  }),
};

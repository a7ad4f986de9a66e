import type { OptionsSchema } from "homeport";
import type { DockerSettings, GlobalSettings, RunnerSettings } from "./config.ts";
import type { RunnerOptions } from "./runner.ts";

const STRING = { type: ["string"] };
const COUNT = { type: ["integer"], minimum: 0 };
const BOOLEAN = { type: ["boolean"] };
const OBJECT = { type: ["object"] };
const STRINGS = { type: ["array"], items: STRING };
/** A string or a handle. */
const WORD = { type: ["string", "object"] };
const POLICIES = { type: ["array"], items: { ...STRING, values: ["always", "if-not-present", "never"] } };

const table = <T>(properties: OptionsSchema<T>) => ({ ...OBJECT, properties, additionalProperties: false }) as const;

export const OPTIONS_SCHEMA: OptionsSchema<RunnerOptions> = {
  gitlab: { ...OBJECT, required: ["project"] },
  owner: { ...OBJECT, required: ["path"] },
  concurrent: { ...COUNT, minimum: 1 },
  tags: { type: ["array"], items: { ...STRING, pattern: "^[^,]+$" } },
  runUntagged: BOOLEAN,
  protected: BOOLEAN,
  cache: { ...OBJECT, required: ["bucket"] },
  image: STRING,
  socket: STRING,
  unchecked: { ...OBJECT, properties: { global: OBJECT, runner: OBJECT, docker: OBJECT }, additionalProperties: false },
  global: table<GlobalSettings>({
    check_interval: COUNT,
    connection_max_age: STRING,
    listen_address: STRING,
    log_format: { ...STRING, values: ["runner", "text", "json"] },
    log_level: { ...STRING, values: ["debug", "info", "warn", "error", "fatal", "panic"] },
    sentry_dsn: WORD,
    shutdown_timeout: COUNT,
  }),
  settings: table<RunnerSettings>({
    builds_dir: STRING,
    cache_dir: STRING,
    clone_url: WORD,
    debug_trace_disabled: BOOLEAN,
    environment: { type: ["array"], items: WORD },
    feature_flags: { ...OBJECT, propertyNames: { pattern: "^FF_" }, additionalProperties: BOOLEAN },
    limit: COUNT,
    output_limit: COUNT,
    post_build_script: WORD,
    post_get_sources_script: WORD,
    pre_build_script: WORD,
    pre_get_sources_script: WORD,
    request_concurrency: COUNT,
    shell: { ...STRING, values: ["bash", "sh", "pwsh"] },
  }),
  docker: table<DockerSettings>({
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

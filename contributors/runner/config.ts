import { randomUUID } from "node:crypto";
import { type Text, text } from "homeport";
import { stringify } from "smol-toml";

export const FOLDER = "/etc/gitlab-runner";
export const TEMPLATE_FILE = "/etc/homeport/config.toml";
export const CONFIGURE_FILE = "/etc/homeport/configure.sh";

type Word = string | Text;
type PullPolicy = "always" | "if-not-present" | "never";

/** The top of config.toml. */
export interface GlobalSettings {
  readonly check_interval?: number;
  readonly connection_max_age?: string;
  readonly listen_address?: string;
  readonly log_format?: "runner" | "text" | "json";
  readonly log_level?: "debug" | "info" | "warn" | "error" | "fatal" | "panic";
  readonly sentry_dsn?: Word;
  readonly shutdown_timeout?: number;
}

/** The table `[[runners]]`. */
export interface RunnerSettings {
  readonly builds_dir?: string;
  readonly cache_dir?: string;
  readonly clone_url?: Word;
  readonly debug_trace_disabled?: boolean;
  readonly environment?: readonly Word[];
  readonly feature_flags?: Readonly<Record<`FF_${string}`, boolean>>;
  readonly limit?: number;
  readonly output_limit?: number;
  readonly post_build_script?: Word;
  readonly post_get_sources_script?: Word;
  readonly pre_build_script?: Word;
  readonly pre_get_sources_script?: Word;
  readonly request_concurrency?: number;
  readonly shell?: "bash" | "sh" | "pwsh";
}

/** The table `[runners.docker]`. */
export interface DockerSettings {
  readonly allowed_images?: readonly string[];
  readonly allowed_pull_policies?: readonly PullPolicy[];
  readonly allowed_services?: readonly string[];
  readonly cap_add?: readonly string[];
  readonly cap_drop?: readonly string[];
  readonly cpus?: string;
  readonly devices?: readonly string[];
  readonly disable_cache?: boolean;
  readonly dns?: readonly string[];
  readonly extra_hosts?: readonly string[];
  readonly gpus?: string;
  readonly helper_image?: string;
  /** For jobs that name none. */
  readonly image?: string;
  readonly memory?: string;
  readonly network_mode?: string;
  readonly privileged?: boolean;
  readonly pull_policy?: readonly PullPolicy[];
  readonly security_opt?: readonly string[];
  readonly shm_size?: number;
  readonly user?: string;
  readonly volumes?: readonly string[];
  readonly wait_for_services_timeout?: number;
}

const isText = (value: unknown): value is Text => typeof value === "object" && value !== null && "holdsSecret" in value;

/** Writes TOML in which strings may be handles and secrets. Every string is on one line, which configure.sh relies on. */
export function tomlFile(document: object): Text {
  const marker = randomUUID();
  const texts = [] as Text[];
  const mark = function (this: Record<string, unknown>, key: string, value: unknown): unknown {
    const given = this[key];
    return isText(given) ? `${marker}${texts.push(given) - 1}${marker}` : value;
  };
  const pieces = `${stringify(JSON.parse(JSON.stringify(document, mark))).trimEnd()}\n`.split(marker);
  return pieces.reduce(
    (all, piece, index) => text`${all}${index % 2 ? (texts[Number(piece)]?.encoded("json") ?? "") : piece}`,
    text``,
  );
}

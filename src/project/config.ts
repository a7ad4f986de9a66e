import { HomeportError } from "../core/problem.ts";
import type { Destination } from "../engine/docker/destination.ts";

/** Keys of Pulumi config. */
export const CONFIG = {
  /** The stack's file, if it is not `stacks/NAME.ts`. */
  file: "homeport:file",
  host: "homeport:host",
  swarm: "homeport:swarm",
  seed: "homeport:seed",
  secretPrefix: "secret:",
  /** Left by the first release when a restore failed halfway. It holds the command that finishes that. */
  unfinished: "homeport:unfinished",
  /** How often a generated secret has been rotated. */
  rotationPrefix: "rotation:",
} as const;

/** In place of a host: the engine that `docker` would use. */
export const NO_HOST = "-";

/** Tells the provider that the `homeport` command which runs Pulumi holds a lock: its project, a space, and its process id. */
export const HELD_LOCK = "HOMEPORT_LOCK";

/** Tells the program which bind mounts may move to an empty folder, one on each line. */
export const START_EMPTY = "HOMEPORT_START_EMPTY";

/** Whether the stack's secrets follow from a key of its config. */
export function isAboutSecrets(key: string): boolean {
  return key === CONFIG.seed || key.startsWith(CONFIG.rotationPrefix) || key.startsWith(CONFIG.secretPrefix);
}

export function assertFinished(config: Readonly<Record<string, unknown>>): void {
  if (config[CONFIG.unfinished] === undefined) return;
  throw new HomeportError({
    message: "a restore or an upgrade of this stack did not finish, so its data may be empty or half there",
    hint: `Finish it: ${config[CONFIG.unfinished]}`,
  });
}

/** The secrets among Pulumi config, by name. One that is still encrypted has no value. */
export function configuredSecrets(config: Readonly<Record<string, unknown>>): Map<string, string | undefined> {
  const entries = Object.entries(config).filter(([key]) => key.startsWith(CONFIG.secretPrefix));
  return new Map(
    entries.map(([key, value]) => [
      key.slice(CONFIG.secretPrefix.length),
      typeof value === "string" ? value : undefined,
    ]),
  );
}

export function configuredRotations(config: Readonly<Record<string, unknown>>): Record<string, number> {
  const entries = Object.entries(config).filter(([key]) => key.startsWith(CONFIG.rotationPrefix));
  const counts = entries.map(([key, value]) => {
    if (/^\d{1,9}$/.test(String(value))) return [key.slice(CONFIG.rotationPrefix.length), Number(value)];
    throw new HomeportError({
      message: `the config key ${key} must be a whole number`,
      hint: "Put back the number that it had.",
    });
  });
  return Object.fromEntries(counts);
}

export function configuredDestination(config: Readonly<Record<string, unknown>>): Destination {
  const { [CONFIG.host]: host, [CONFIG.swarm]: swarm = false } = config;
  if (host !== undefined && typeof host !== "string") {
    throw new HomeportError({
      message: `${CONFIG.host} must be plain text`,
      hint: `Set it again: pulumi config set ${CONFIG.host} ssh://user@host`,
    });
  }
  if (!/^(true|false)$/.test(String(swarm))) {
    throw new HomeportError({ message: `${CONFIG.swarm} must be true or false` });
  }
  const chosen = process.env.HOMEPORT_HOST || host || NO_HOST;
  return { host: chosen === NO_HOST ? undefined : chosen, swarm: String(swarm) === "true" };
}

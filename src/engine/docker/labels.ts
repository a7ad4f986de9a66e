import type { Volume } from "../../../generated/documents/compose-file.ts";
import type { Container } from "../../command/parsers/docker.ts";

/** Compose's own, which is how it and we recognise each other's work. */
export const COMPOSE = {
  project: "com.docker.compose.project",
  service: "com.docker.compose.service",
  replica: "com.docker.compose.container-number",
  network: "com.docker.compose.network",
  volume: "com.docker.compose.volume",
  dependsOn: "com.docker.compose.depends_on",
  oneOff: "com.docker.compose.oneoff",
  replaces: "com.docker.compose.replace",
  configHash: "com.docker.compose.config-hash",
  files: "com.docker.compose.project.config_files",
  envFiles: "com.docker.compose.project.environment_file",
} as const;

/** On what a swarm has of a stack. The first is `docker stack`'s own. */
export const SWARM = {
  project: "com.docker.stack.namespace",
  service: "homeport.service",
  revision: "homeport.revision",
} as const;

/** Those that a list of containers tells. */
export const LISTED_LABELS = [COMPOSE.project, COMPOSE.service, COMPOSE.oneOff, SWARM.project, SWARM.service];

/** On volumes. A volume's labels can never change, so these say who first made it. */
export const OWNER = {
  stack: "homeport.stack",
  kind: "homeport.contributor",
  name: "homeport.instance",
} as const;

export function labelOf(container: Container, label: string): string | undefined {
  return container.Config.Labels?.[label];
}

/** The Compose service that a container is of. */
export function serviceOf(container: Container): string {
  return labelOf(container, COMPOSE.service) ?? "";
}

/** A user's labels, in either of Compose's forms, and then ours. */
export function withOwnLabels(
  given: Volume["labels"] = [],
  own: Readonly<Record<string, string>>,
): Record<string, string> {
  const pairs = Array.isArray(given) ? given.map((pair) => pair.split(/=(.*)/s, 2)) : Object.entries(given);
  return { ...Object.fromEntries(pairs.map(([key, value]) => [key, String(value ?? "")])), ...own };
}

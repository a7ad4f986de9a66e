// Gives jobs a private certificate authority. The runner copies it into a volume, which each of a job's containers mounts.

import { type Scope, shellScript, type VolumeHandle } from "homeport";
import type { Location } from "../gitlab/forge.ts";
import { FOLDER } from "./config.ts";

/** The images of the runner and of its helper add this file to the system's authorities. */
export const CA_FILE = `${FOLDER}/certs/ca.crt`;
export const TRUST_FOLDER = "/etc/homeport/trust";
const COPY_AUTHORITY = shellScript("copy-authority.sh", import.meta.url);

export interface Trust {
  readonly volume: VolumeHandle;
  /** Fills the volume, in the runner's container. */
  readonly script: string;
  /** For config.toml. */
  readonly volumes: readonly string[];
  readonly environment: readonly string[];
}

export function trustFor(c: Scope, { local }: Location): Trust {
  const volume = c.volume("runner-trust", { backup: false });
  // Docker, Podman and Buildah look in a folder that is named after the registry.
  const folders = [TRUST_FOLDER, ...(local?.registry ? [`${TRUST_FOLDER}/${new URL(local.registry).host}`] : [])];
  return {
    volume,
    script: folders.map((folder) => `${COPY_AUTHORITY.replaceAll("$FOLDER", () => folder)}\n`).join(""),
    volumes: [`${FOLDER}/certs`, "/etc/docker/certs.d"].map((path) => `${c.project}_${volume.name}:${path}:ro`),
    // Each of these adds to the usual authorities, or is for GitLab alone.
    environment: [
      `NODE_EXTRA_CA_CERTS=${CA_FILE}`,
      ...(local
        ? [
            `CI_SERVER_TLS_CA_FILE=${CA_FILE}`,
            "GIT_CONFIG_COUNT=1",
            `GIT_CONFIG_KEY_0=http.${local.web}/.sslCAInfo`,
            `GIT_CONFIG_VALUE_0=${CA_FILE}`,
          ]
        : []),
    ],
  };
}

import { compose, composeFile } from "./compose.ts";
import { buildx, docker } from "./docker.ts";
import { gitlabCi, gitlabRb } from "./gitlab.ts";
import { glab } from "./glab.ts";
import { composeV1, packer, podmanCompose, restic, vagrant } from "./installed-only.ts";
import { podman } from "./podman.ts";
import type { Source } from "./source.ts";
import { traefikDynamic, traefikStatic } from "./traefik.ts";

/** The programs and formats whose catalogs ship in `schemas/`. */
export const SOURCES: readonly Source[] = [
  docker,
  buildx,
  compose,
  composeV1,
  glab,
  podman,
  podmanCompose,
  vagrant,
  packer,
  restic,
  composeFile,
  traefikStatic,
  traefikDynamic,
  gitlabRb,
  gitlabCi,
];

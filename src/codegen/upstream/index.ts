import { compose, composeFile } from "./compose.ts";
import { docker } from "./docker.ts";
import type { Source } from "./source.ts";
import { traefikDynamic, traefikStatic } from "./traefik.ts";

/** The programs and formats whose catalogs ship in `schemas/`. */
export const SOURCES: readonly Source[] = [docker, compose, composeFile, traefikStatic, traefikDynamic];

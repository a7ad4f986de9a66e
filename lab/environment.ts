import { docker } from "../generated/clients/docker.ts";
import { HomeportError } from "../src/core/problem.ts";
import { withProgress } from "./cache.ts";
import { canRunLab } from "./debian.ts";
import type { LabEngine } from "./engine.ts";
import { IMAGES, type ImageRecipe, TOOLS } from "./image-recipes.ts";
import { imageArchive, imageOverrides, loadImages } from "./images.ts";
import { pathWithPulumi } from "./pulumi.ts";

/** Nothing in the lab reports home or looks for updates. */
export const QUIET = {
  PULUMI_SKIP_UPDATE_CHECK: "true",
  DOCKER_CLI_HINTS: "false",
  CHECKPOINT_DISABLE: "1",
  DO_NOT_TRACK: "1",
};

/** Prepares everything at once, Pulumi first since it is slowest, and returns the variables that select the lab. */
export async function startLab(
  engine: LabEngine,
  wanted: readonly ImageRecipe[] = IMAGES,
): Promise<Record<string, string>> {
  const images = [...wanted, TOOLS];
  if (!canRunLab()) {
    throw new HomeportError({
      message: "the lab runs only as root on Debian",
      hint: "Use a Debian 12 machine or VM with Node, Go, Python and micromamba. `npm run test:unit` runs anywhere.",
    });
  }
  const [path] = await Promise.all([pathWithPulumi(), engine.start(), ...images.map(imageArchive)]);
  const env = await engine.start(path);
  await withProgress("Loading the lab's images", () => loadImages(docker.bind({ env }), images));
  return { ...env, ...QUIET, HOMEPORT_IMAGES: imageOverrides(images) };
}

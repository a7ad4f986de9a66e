import { docker } from "../generated/clients/docker.ts";
import { HomeportError } from "../src/core/problem.ts";
import { cached, withProgress } from "./cache.ts";
import { canRunLab } from "./debian.ts";
import { type DockerRelease, dockerDaemon } from "./docker.ts";
import { LabEngine } from "./engine.ts";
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

export function assertLabCanRun(): void {
  if (canRunLab()) return;
  throw new HomeportError({
    message: "the lab runs only as root on Debian",
    hint: "Use a Debian 12 machine or VM with Node, Go, Python and micromamba. `npm run test:unit` runs anywhere.",
  });
}

/** Prepares everything at once, Pulumi first since it is slowest, and returns the variables that select the lab. */
export async function startLab(
  engine: LabEngine,
  wanted: readonly ImageRecipe[] = IMAGES,
): Promise<Record<string, string>> {
  const images = [...wanted, TOOLS];
  assertLabCanRun();
  const [path] = await Promise.all([pathWithPulumi(), engine.start(), ...images.map(imageArchive)]);
  const env = await engine.start(path);
  await withProgress("Loading the lab's images", () => loadImages(docker.bind({ env }), images));
  return { ...env, ...QUIET, HOMEPORT_IMAGES: imageOverrides(images) };
}

/** A folder for `takeImagesFrom`, made once for each release and set of images. */
export async function imageStore(release: DockerRelease, images: readonly ImageRecipe[]): Promise<string> {
  const recipe = await Promise.all([dockerDaemon(release), ...images.map(imageArchive)]);
  return cached(`the images for Docker ${release}`, recipe, async (folder) => {
    const engine = new LabEngine(`loading-${release}-${process.pid}`, { docker: release, client: "26" });
    try {
      await loadImages(docker.bind({ env: await engine.start() }), images);
      await engine.moveImagesTo(folder);
    } finally {
      await engine.discard();
    }
  });
}

import { afterAll, inject } from "vitest";
import { LabEngine } from "../../lab/engine.ts";
import { startLab } from "../../lab/environment.ts";
import { BACKUP_IMAGES, BUSYBOX, IMAGES } from "../../lab/image-recipes.ts";

const [POSTGRES, , TRAEFIK] = IMAGES;
/** What the suite of a target needs, if that has all features. */
export const SUITE_IMAGES = [POSTGRES, TRAEFIK, BUSYBOX, ...BACKUP_IMAGES];
const started = [];
afterAll(() => Promise.all(started.map((engine) => engine.discard())));

/**
 * Another engine, for this test file alone: by default of the same release as the shared one. Returns it with the variables that
 * select it, and that put `images` in place of the official ones.
 */
export async function ownEngine(name, images = [POSTGRES, TRAEFIK, BUSYBOX], options = {}) {
  const lab = inject("lab");
  const { docker = lab.docker, podman } = options;
  const engine = new LabEngine(`${name}-${process.pid}`, { client: lab.client, ...options, docker });
  started.push(engine);
  if (!podman && lab.imageStores[docker]) await engine.takeImagesFrom(lab.imageStores[docker]);
  return Object.assign(engine, { env: await startLab(engine, images) });
}

import { afterAll } from "vitest";
import { LabEngine } from "../../lab/engine.ts";
import { startLab } from "../../lab/environment.ts";
import { BACKUP_IMAGES, BUSYBOX, IMAGES } from "../../lab/image-recipes.ts";

const [POSTGRES, , TRAEFIK] = IMAGES;
/** What the suite of a target needs, if that has all features. */
export const SUITE_IMAGES = [POSTGRES, TRAEFIK, BUSYBOX, ...BACKUP_IMAGES];
const started = [];
afterAll(() => Promise.all(started.map((engine) => engine.discard())));

/** Another engine, for this test file alone. Returns it with the variables that select it. */
export async function ownEngine(name, images = [POSTGRES, TRAEFIK, BUSYBOX], options = {}) {
  const engine = new LabEngine(`${name}-${process.pid}`, options);
  started.push(engine);
  return Object.assign(engine, { env: await startLab(engine, images) });
}

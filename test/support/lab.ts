// Starts an engine of the tests' own, with no data in it. Without the lab this throws, and so the tests fail.
import { composeConfig } from "../../lab/docker.ts";
import { LabEngine } from "../../lab/engine.ts";
import { startLab } from "../../lab/environment.ts";
import { BUSYBOX, IMAGES, PEBBLE, REGISTRY } from "../../lab/image-recipes.ts";
import { digest } from "../../src/core/data.ts";
import { ROOT } from "./scratch.ts";

export default async function setup({ provide }) {
  const engine = new LabEngine(`test-${digest(ROOT).slice(0, 6)}`);
  await engine.discard();
  try {
    const [env, oldCompose] = await Promise.all([
      startLab(engine, [...IMAGES, BUSYBOX, REGISTRY, PEBBLE]),
      composeConfig("2.26"),
    ]);
    provide("lab", { env, composeConfigs: { "5.6": env.DOCKER_CONFIG, "2.26": oldCompose } });
  } catch (error) {
    await engine.discard();
    throw error;
  }
  return () => engine.discard();
}

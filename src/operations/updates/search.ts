import { runningImages } from "../../engine/docker/digests.ts";
import type { Engine } from "../../engine/docker/engine.ts";
import { isSameImage } from "../../engine/docker/images.ts";
import { platformOf } from "../../registry/platforms.ts";
import { Registries } from "../../registry/registries.ts";
import { parseImageOverrides } from "../../stack/plan/images.ts";
import { type Search, updatableImages } from "../../updates/releases.ts";
import type { EngineContext } from "../context/context.ts";

export async function registriesOf(engine: Engine): Promise<Registries> {
  const { Mirrors, InsecureRegistryCIDRs, IndexConfigs } = (await engine.info()).RegistryConfig ?? {};
  const hosts = Object.entries(IndexConfigs ?? {}).flatMap(([host, { Secure }]) => (Secure ? [] : host));
  return new Registries({ mirrors: Mirrors ?? [], insecure: [...hosts, ...(InsecureRegistryCIDRs ?? [])] });
}

export async function openSearch({ plan, orchestrator }: EngineContext): Promise<Search> {
  const { engine } = orchestrator;
  const [{ Architecture = "" }, running] = await Promise.all([
    engine.info(),
    runningImages(orchestrator, plan.project),
  ]);
  const local = updatableImages(plan).flatMap(({ service, source }) => {
    const image = running[service];
    return image && !image.includes("@") && isSameImage(image, source) ? service : [];
  });
  return {
    registries: await registriesOf(engine),
    overrides: parseImageOverrides(process.env.HOMEPORT_IMAGES),
    platform: platformOf(Architecture),
    running,
    local,
    now: Date.now(),
  };
}

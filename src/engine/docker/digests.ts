import { fullRepository, splitImage, withDigest } from "../../core/image-name.ts";
import type { Orchestrator } from "../orchestrator.ts";
import type { Engine } from "./engine.ts";
import { inspectImage } from "./images.ts";

/** What the engine knows of where an image came from. */
export interface Origin {
  /** None for an image that was built or loaded. Podman gives one for all platforms, and one for its own. */
  readonly digests: readonly string[];
  /** The containerd store gives a digest to every image, even one that no registry has. */
  readonly isCertain: boolean;
}

/** `image` is an id or a name. Nothing, if the engine does not have it. */
export async function originOf(engine: Engine, image: string, name: string): Promise<Origin | undefined> {
  const { digest } = splitImage(name);
  if (digest) return { digests: [digest], isCertain: true };
  const found = await inspectImage(engine, image);
  if (found?.Descriptor) return { digests: [found.Descriptor.digest], isCertain: false };
  const own = found?.RepoDigests?.filter((one) => fullRepository(one) === fullRepository(name)) ?? [];
  return found && { digests: own.flatMap((one) => splitImage(one).digest ?? []), isCertain: true };
}

/** By service: the name of the image that it runs, with its digest if it has one. */
export async function runningImages(orchestrator: Orchestrator, project: string): Promise<Record<string, string>> {
  const named = (await orchestrator.snapshot(project)).map(async ({ name, image, imageName }) => {
    const origin = await originOf(orchestrator.engine, image, imageName);
    return [name, withDigest(imageName, origin?.digests[0])];
  });
  return Object.fromEntries(await Promise.all(named));
}

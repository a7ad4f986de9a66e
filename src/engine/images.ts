import { unique } from "../core/data.ts";
import { HomeportError, type Problem } from "../core/problem.ts";
import type { Plan } from "../stack/plan.ts";
import { assertReachable, type Engine, linesOf } from "./engine.ts";

/** Pulls every image that the engine lacks, all at once. It runs before anything is stopped, in case one has vanished. */
export async function pullImages(engine: Engine, plan: Plan, onPull: (image: string) => void): Promise<void> {
  const tools = Object.values(plan.resources).map(({ name, toolImage, place }) => ({
    name,
    spec: { image: toolImage },
    place,
  }));
  const services = Object.entries(plan.services).map(([name, { spec, place }]) => ({ name, spec, place }));
  const users: typeof services = [...services.filter(({ spec }) => !spec.build), ...tools];
  const missing = await missingImages(engine, unique(users.flatMap(({ spec }) => spec.image ?? [])));
  const pull = async (image: string): Promise<Problem[]> => {
    const { name, spec, place } = users.find((user) => user.spec.image === image) as (typeof users)[number];
    const refusal = (reason: string): Problem[] => [
      {
        message: `the image ${image} of ${name} cannot be pulled`,
        place,
        hint: `${reason}\nNothing was changed. Name another image, or map this one to another in HOMEPORT_IMAGES.`,
      },
    ];
    if (spec.pull_policy === "never") return refusal('The engine does not have it, and its pull_policy is "never".');
    onPull(image);
    const result = await engine.docker.image.pull({ name: image, platform: spec.platform, quiet: true }).run();
    if (result.ok) return [];
    assertReachable(result.error);
    return refusal(result.error.kind === "exit" ? result.error.stderr.trim() : result.error.message);
  };
  const problems = (await Promise.all(unique([...missing, ...followedImages(plan)]).map(pull))).flat();
  if (problems.length > 0) throw new HomeportError(problems);
}

/** Images that are pulled at every deploy. */
export function followedImages({ services }: Plan): string[] {
  return Object.values(services).flatMap(
    ({ spec }) => (spec.pull_policy === "always" && !spec.build && spec.image) || [],
  );
}

export async function missingImages(engine: Engine, images: readonly string[]): Promise<string[]> {
  const ids = await imageIds(engine, images);
  return images.filter((image) => !ids.has(image));
}

/** What each name stands for on the engine now. One call answers for all when, as usual, none is missing. */
export async function imageIds(engine: Engine, images: readonly string[]): Promise<Map<string, string>> {
  if (images.length === 0) return new Map();
  const result = await engine.docker.image.inspect({ images, format: "{{.Id}}" }).run();
  if (result.ok) return new Map(linesOf(result.value).map((id, index) => [images[index] ?? "", id]));
  assertReachable(result.error);
  const singly = images.length === 1 ? [] : await Promise.all(images.map((image) => imageIds(engine, [image])));
  return new Map(singly.flatMap((ids) => [...ids]));
}

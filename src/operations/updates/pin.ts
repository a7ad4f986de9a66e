import { canonical, groupBy, pick } from "../../core/data.ts";
import { withDigest } from "../../core/image-name.ts";
import { formatProblem, HomeportError, type Problem } from "../../core/problem.ts";
import { writeText } from "../../core/text-file.ts";
import { type Origin, originOf } from "../../engine/docker/digests.ts";
import { isSameImage, pullImages } from "../../engine/docker/images.ts";
import type { ServiceSnapshot } from "../../engine/orchestrator.ts";
import type { Registries } from "../../registry/registries.ts";
import { isLockable } from "../../stack/plan/images.ts";
import { EMPTY_LOCK, formatLock, type ImageLock, lockFileOf } from "../../stack/plan/lock-file.ts";
import type { Plan, PlannedImage } from "../../stack/plan/plan.ts";
import type { EngineContext } from "../context/context.ts";
import { registriesOf } from "./search.ts";

export interface Completed {
  readonly lock: ImageLock;
  /** The images that could not be given a digest. */
  readonly left: readonly Problem[];
  /** False if one of those is from a registry, and so should have one. */
  readonly isWhole: boolean;
}

/** Writes the lock file, with what it has and a digest for each image that it lacks. `digests` win over both. */
export async function pin(context: EngineContext, digests: ImageLock["images"] = {}): Promise<Completed> {
  const { stack, orchestrator, reporter } = context;
  const old = stack.readLock() ?? EMPTY_LOCK;
  const given = { ...old, images: { ...old.images, ...digests } };
  const plan = await stack.planFor(orchestrator.engine, { lock: given });
  const completed = await completeLock({ ...context, plan }, given);
  for (const problem of completed.left) reporter.warn(formatProblem(problem));
  saveLock(context, completed.lock);
  return completed;
}

/** Before a deploy, a stack that has a lock file adds its new images to it, as the engine pulls them. Returns whether it did. */
export async function keepLockCurrent(context: EngineContext): Promise<boolean> {
  const { stack, plan, orchestrator, reporter } = context;
  const old = stack.readLock();
  if (!old) return false;
  if (lackedImages(plan).length > 0) await pullImages(orchestrator.engine, plan, reporter.note);
  const { lock } = await completeLock(context, old, { asksRegistries: false });
  const hasChanged = saveLock(context, lock);
  if (hasChanged) reporter.note("The lock file has changed. Commit it.");
  return hasChanged;
}

/** Returns whether that changed it. */
export function saveLock({ stack }: EngineContext, lock: ImageLock): boolean {
  const old = stack.readLock();
  if (old && formatLock(old) === formatLock(lock)) return false;
  writeText(lockFileOf(stack.file), formatLock(lock));
  return true;
}

/** The uses of images that the lock file could have, and does not. */
export function lackedImages({ images, dormant }: Plan): PlannedImage[] {
  return images.filter(
    (image) => isLockable(image) && !image.digest && !Object.hasOwn(dormant.services, image.service ?? ""),
  );
}

/** Without the entries that the stack has no use for. */
export function tidyLock({ images, defaultImages }: Plan, digests: ImageLock["images"]): ImageLock {
  return canonical({
    images: pick(
      digests,
      images.map(({ name }) => name),
    ),
    defaults: defaultImages,
  });
}

/** A new entry is what its service runs, or else what the engine has under that name, or else what the registry has. */
export async function completeLock(
  { plan, orchestrator }: EngineContext,
  lock: ImageLock,
  { asksRegistries = true } = {},
): Promise<Completed> {
  const { engine } = orchestrator;
  const lacked = [...groupBy(lackedImages(plan), ({ name }) => name)];
  if (lacked.length === 0) return { lock: tidyLock(plan, lock.images), left: [], isWhole: true };
  const [snapshots, registries] = await Promise.all([orchestrator.snapshot(plan.project), registriesOf(engine)]);
  const digests = { ...lock.images };
  const left: Problem[] = [];
  let isWhole = true;
  const complete = async ([name, uses]: [string, PlannedImage[]]): Promise<void> => {
    const { source, place } = uses[0] as PlannedImage;
    const [running, ...others] = runningAs(snapshots, uses);
    const origin = await originOf(engine, running?.image ?? source, running?.imageName ?? source);
    if (!origin && !asksRegistries) return;
    try {
      digests[name] = await digestFrom(registries, source, origin);
    } catch (error) {
      if (!(error instanceof HomeportError)) throw error;
      left.push({ message: `${name} is not locked: ${error.message}`, place });
      if (!origin) isWhole = false;
    }
    for (const other of others.filter(({ image }) => image !== running?.image)) {
      left.push({
        message: `${other.name} runs another ${name} than ${running?.name}, and the next \`up\` gives it that one's`,
      });
    }
  };
  await Promise.all(lacked.map(complete));
  return { lock: tidyLock(plan, digests), left, isWhole };
}

function runningAs(snapshots: readonly ServiceSnapshot[], uses: readonly PlannedImage[]): ServiceSnapshot[] {
  return snapshots
    .filter(({ name, imageName }) =>
      uses.some(({ service, source }) => service === name && isSameImage(imageName, source)),
    )
    .sort((a, b) => Number(b.isRunning) - Number(a.isRunning));
}

async function digestFrom(registries: Registries, image: string, origin: Origin | undefined): Promise<string> {
  const refuse = (message: string): never => {
    throw new HomeportError({ message });
  };
  if (!origin) return (await registries.digest(image)) ?? refuse("its registry does not have it");
  const [first = refuse("it was built or loaded on the engine, and has no digest"), ...others] = origin.digests;
  if (!origin.isCertain)
    return (
      (await registries.digest(withDigest(image, first))) ?? refuse("its registry does not have the engine's image")
    );
  if (others.length === 0) return first;
  const isForAllPlatforms = async (digest: string): Promise<boolean> =>
    "manifests" in (await registries.content("manifests", withDigest(image, digest)).catch(() => ({})));
  const answers = await Promise.all(origin.digests.map(isForAllPlatforms));
  return origin.digests[answers.indexOf(true)] ?? first;
}

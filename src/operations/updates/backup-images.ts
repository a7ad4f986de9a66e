// A backup says which images wrote its data. These hold that against the images that a stack would run.

import type { StoredBackup } from "../../backup/stored.ts";
import { splitImage, withDigest, withTag } from "../../core/image-name.ts";
import { formatProblem, HomeportError, type Problem } from "../../core/problem.ts";
import { originOf } from "../../engine/docker/digests.ts";
import { isLockable } from "../../stack/plan/images.ts";
import type { Plan } from "../../stack/plan/plan.ts";
import { type ServiceImage, updatableImages } from "../../updates/releases.ts";
import type { EngineContext, PlanContext } from "../context/context.ts";
import { type BackupName, openBackup } from "../data/open-backup.ts";
import { type Completed, pin } from "./pin.ts";

type Written = Pick<StoredBackup, "images">;

/** Each of the stack's images with the one that wrote the backup, by the stack's name for it, since that may be on a mirror. */
function pairsOf(plan: Plan, { images = {} }: Written): { image: ServiceImage; written: string }[] {
  return updatableImages(plan).flatMap((image) => {
    const recorded = images[image.service];
    if (!recorded) return [];
    const { tag, digest } = splitImage(recorded);
    return { image, written: withDigest(withTag(image.name, tag), digest) };
  });
}

/** The lock file's entries for the backup's images, where the stack still has their tags. */
function digestsIn(plan: Plan, backup: Written): Record<string, string> {
  const entries = pairsOf(plan, backup).flatMap(({ image, written }) => {
    const { tag, digest } = splitImage(written);
    return digest && isLockable(image) && tag === splitImage(image.name).tag ? [[image.name, digest]] : [];
  });
  return Object.fromEntries(entries);
}

/** For each service that would run another image than wrote its data. */
export async function otherImages(
  { plan, orchestrator }: EngineContext,
  backup: Written,
  hint?: string,
): Promise<Problem[]> {
  const problems = pairsOf(plan, backup).map(async ({ image, written }): Promise<Problem[]> => {
    const { tag, digest } = splitImage(written);
    const next = withDigest(image.source, image.digest);
    const message = `${image.service} wrote this data as ${written}`;
    if (tag !== splitImage(next).tag)
      return [
        {
          message: `${message}, and the stack has ${image.name}`,
          place: image.place,
          hint: `To run that one, give it the tag ${tag} here, and run \`homeport pin --backup\` with this backup.`,
        },
      ];
    const isSame = !digest || (await originOf(orchestrator.engine, next, next))?.digests.includes(digest);
    return isSame ? [] : [{ message: `${message}, and its tag may now stand for another image`, hint }];
  });
  return (await Promise.all(problems)).flat();
}

/** Locks the images that wrote a backup, and warns of those whose tags the stack no longer has. */
export async function pinToBackup(context: PlanContext, name: BackupName): Promise<Completed> {
  const { stack, plan, orchestrator, pulumi, reporter } = context;
  const backup = await openBackup(context, name, await pulumi.config.read());
  if (!backup.images) throw new HomeportError({ message: "this backup is too old to say which images wrote it" });
  const completed = await pin(context, digestsIn(plan, backup));
  const pinned = { ...context, plan: await stack.planFor(orchestrator.engine) };
  for (const problem of await otherImages(pinned, backup)) reporter.warn(formatProblem(problem));
  return completed;
}

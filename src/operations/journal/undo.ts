// How each step is undone. Each undo does no harm if its step was only half taken, or is half undone already.

import { isBackupStep, undoBackupStep } from "../../backup/steps.ts";
import { compactTime } from "../../core/duration.ts";
import { HomeportError, messageOf } from "../../core/problem.ts";
import { allOrFirstFailure } from "../../core/promises.ts";
import type { Undoing } from "../../engine/locking/locked.ts";
import { noteUnfinishedCopy } from "../../engine/preflight/unfinished-copies.ts";
import { applyLink, removeLink } from "../../engine/sharing/links.ts";
import type { VolumeCopy } from "../../engine/volumes/copies.ts";
import type { VolumeTools } from "../../engine/volumes/tools.ts";
import { putBackSettings } from "../../project/saved-settings.ts";
import { copyVolume } from "../data/copy-volume.ts";
import { dumpToCopy, loadFromCopy } from "../data/database-copy.ts";
import { deployIfUnchanged } from "./commit.ts";
import type { Operation } from "./operation.ts";
import { putBackServices } from "./put-back-services.ts";
import type { LoadStep, OverwriteStep, OverwrittenVolume, ServeStep, Step } from "./steps.ts";

type UndoOptions = Pick<Undoing<Step>, "isAfterKill">;

/** Returns what it could not get to run again, in words. */
export async function undoStep(
  operation: Operation,
  step: Step,
  options: UndoOptions,
): Promise<readonly string[] | undefined> {
  const { stack, orchestrator, project } = operation;
  if (isBackupStep(step)) return undoBackupStep(orchestrator, project, step);
  switch (step.kind) {
    case "create-network":
      await orchestrator.removeNetwork(step.network);
      break;
    case "create-volume":
      await removeIfEmpty(operation, step.tools, step.name);
      break;
    case "hold":
      await orchestrator.storage.release(project);
      break;
    case "stop":
      return putBackServices(operation, step.services);
    case "copy":
      await orchestrator.storage.remove(step.tools, [step.copy]);
      break;
    case "overwrite":
      await putBackData(operation, step, options);
      break;
    case "link":
      await putBackLink(operation, step);
      break;
    case "first-copy":
      await noteUnfinishedCopy(orchestrator.records, project, step.copy);
      break;
    case "load":
      await putBackDatabase(operation, step, options);
      break;
    case "serve":
      await keepNewWrites(operation, step, options);
      break;
    case "change-config":
      putBackSettings(stack.project, stack.name, step.saved, step.keys);
      break;
    case "deploy":
      return deployAgain(operation, step.planDigest);
    case "commit":
      throw new Error("a commit is never undone");
  }
  return undefined;
}

async function deployAgain(operation: Operation, planDigest: string): Promise<string[]> {
  const failure = await deployIfUnchanged(operation, planDigest);
  return failure ? [failure] : [];
}

async function putBackLink(
  { orchestrator }: Operation,
  { before, link }: Extract<Step, { kind: "link" }>,
): Promise<void> {
  await (before ? applyLink(orchestrator, before) : removeLink(orchestrator, link));
}

async function removeIfEmpty({ orchestrator, project }: Operation, tools: VolumeTools, name: string): Promise<void> {
  const isMounted = (await orchestrator.snapshot(project)).some(({ volumes }) => volumes.includes(name));
  const { storage } = orchestrator;
  const isThere = (await storage.existing([name])).length > 0;
  if (!isMounted && (!isThere || (await (await storage.files(tools, name)).isEmpty())))
    await storage.remove(tools, [name]);
}

async function putBackData(operation: Operation, step: OverwriteStep, options: UndoOptions): Promise<void> {
  const { orchestrator, reporter, project } = operation;
  const { storage } = orchestrator;
  const { tools, volumes, services, loading } = step;
  const copies = volumes.flatMap(({ copy }) => copy ?? []);
  const found = await storage.existing(copies);
  const gone = copies.filter((copy) => !found.includes(copy));

  // After a reboot, a restart policy may have started them on whatever was there.
  const running = (await orchestrator.snapshot(project)).flatMap(({ name, isRunning }) => (isRunning ? name : []));
  if (running.some((name) => services.includes(name) && !loading.includes(name))) {
    await keepNewWrites(operation, { ...step, kind: "serve" }, options);
  }
  await stopAll(operation, services);
  for (const { name, excluded, title, copy } of volumes.filter((one) => !gone.includes(one.copy ?? ""))) {
    reporter.note(`Putting back ${title}…`);
    const files = await storage.files(tools, name, excluded);
    await (copy ? files.replaceWithCopyOf(copy) : files.replace(undefined));
  }
  if (gone.length > 0) {
    const hint =
      "All other data is back. Give up on that with `homeport unlock --no-undo`, and then restore it from a backup.";
    throw new HomeportError({ message: `the copy of the old data is gone: ${gone.join(", ")}`, hint });
  }
}

async function putBackDatabase(operation: Operation, step: LoadStep, options: UndoOptions): Promise<void> {
  const { orchestrator, reporter, project } = operation;
  const { database, services } = step;
  // After a reboot, a restart policy may have started them on whatever was there.
  if ((await orchestrator.snapshot(project)).some(({ name, isRunning }) => isRunning && services.includes(name))) {
    await keepNewWrites(operation, { ...step, kind: "serve", volumes: [], databases: [database] }, options);
  }
  reporter.note(`Putting back ${database.title}…`);
  await loadFromCopy(operation, step);
}

/** What services wrote since the data was replaced exists nowhere else. */
async function keepNewWrites(operation: Operation, step: ServeStep, { isAfterKill }: UndoOptions): Promise<void> {
  const { orchestrator, reporter } = operation;
  const { tools, volumes, databases = [], services } = step;
  const keep = async (
    { title, copyPrefix }: Pick<OverwrittenVolume, "title" | "copyPrefix">,
    write: (copy: Pick<VolumeCopy, "name" | "reason">) => Promise<unknown>,
  ): Promise<void> => {
    const name = `${copyPrefix}-undone-${compactTime(new Date())}`;
    try {
      await write({ name, reason: "when an operation was undone" });
      reporter.note(
        `Services have run on the new data of ${title}, so that is kept as ${name}. What they wrote is only there.`,
      );
    } catch (error) {
      await orchestrator.storage.remove(tools, [name]);
      // The writes of a minute do not justify keeping everything down, and those of days may.
      if (isAfterKill) throw error;
      reporter.warn(`what was written to ${title} since it was replaced cannot be kept: ${messageOf(error)}`);
    }
  };
  await stopAll(operation, services);
  for (const volume of volumes) {
    if (await (await orchestrator.storage.files(tools, volume.name, volume.excluded)).isEmpty()) continue;
    await keep(volume, (copy) => copyVolume(operation, tools, volume, copy));
  }
  for (const database of databases) await keep(database, (copy) => dumpToCopy(operation, tools, database, copy));
}

async function stopAll({ orchestrator, project }: Operation, services: readonly string[]): Promise<void> {
  await allOrFirstFailure(services.map((name) => orchestrator.stop(project, name)));
}

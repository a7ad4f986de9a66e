import { posix } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { Container } from "../../command/parsers/docker.ts";
import { pick } from "../../core/data.ts";
import { HomeportError } from "../../core/problem.ts";
import type { Engine } from "../engine.ts";
import { probe } from "../gate/probe.ts";
import { failureReport } from "../gate/report.ts";
import type { FileSetUnit } from "../units.ts";
import { readFile, writeFiles } from "./archive.ts";
import { contentOf, prepareFiles } from "./prepare.ts";

const RELOAD_DEADLINE = 20_000;

/** Replaces files in a running service, each in one step, and waits until it has taken them up. */
export async function applyFileSet(engine: Engine, unit: FileSetUnit): Promise<void> {
  const containers = await engine.containersOf(unit.project, unit.service);
  if (containers.length === 0) {
    throw new HomeportError({
      message: `${unit.service} has no container to put files into`,
      hint: "Run `pulumi up --refresh`.",
    });
  }
  await Promise.all(containers.map((container) => replaceFiles(engine, container, unit)));
}

async function replaceFiles(engine: Engine, container: Container, unit: FileSetUnit): Promise<void> {
  // Beside the file, so that the rename is atomic, but under a name that no watcher reads.
  const draftOf = (path: string): string => posix.join(posix.dirname(path), `.${posix.basename(path)}.new`);
  const files = await prepareFiles(engine, container, pick(unit.files, unit.order), unit.values);
  await writeFiles(
    engine,
    container.Id,
    files.map((file) => ({ ...file, path: draftOf(file.path) })),
  );
  for (const path of unit.order) {
    await engine.run(
      engine.docker.container.exec({
        container: container.Id,
        user: "0",
        command: "mv",
        args: ["-f", draftOf(path), path],
      }),
    );
  }

  for (const deadline = Date.now() + RELOAD_DEADLINE; unit.check; await sleep(100)) {
    const answer = await probe(engine, container.Id, { command: unit.check, timeout: RELOAD_DEADLINE });
    if (answer.passed) return;
    if (Date.now() > deadline) {
      throw await failureReport(engine, container, `${unit.service} did not take up its new files`, answer);
    }
  }
}

/** The paths whose content is not what the unit says. */
export async function changedFiles(
  engine: Engine,
  containers: readonly Container[],
  unit: FileSetUnit,
): Promise<string[]> {
  const differs = async ([path, file]: [string, FileSetUnit["files"][string]]): Promise<string[]> => {
    const contents = await Promise.all(containers.map(({ Id }) => readFile(engine, Id, path)));
    return contents.every((content) => content === contentOf(file, unit.values)) ? [] : [path];
  };
  return (await Promise.all(Object.entries(unit.files).map(differs))).flat();
}

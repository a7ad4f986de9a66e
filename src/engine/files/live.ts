import { posix } from "node:path";
import type { Container } from "../../command/parsers/docker.ts";
import { pick } from "../../core/data.ts";
import { pollUntil } from "../../core/poll.ts";
import { followedBy, HomeportError } from "../../core/problem.ts";
import type { Engine } from "../docker/engine.ts";
import { BRIEF } from "../docker/limits.ts";
import type { ProbeResult } from "../health/probe.ts";
import { probe } from "../health/probe.ts";
import { failureReport } from "../health/report.ts";
import { RolledBack } from "../orchestrator.ts";
import type { FileSetUnit } from "../units.ts";
import { readDeliveredFile, writeFiles } from "./archive.ts";
import { contentOf, prepareFiles } from "./prepare.ts";

const RELOAD_DEADLINE = 20_000;

/** Replaces files in a running service, each in one step, and waits until it has taken them up. */
export async function applyFileSet(engine: Engine, unit: FileSetUnit): Promise<void> {
  const containers = await holdersOf(engine, unit);
  if (containers.length === 0) {
    throw new HomeportError({
      message: `${unit.service} has no container to put files into`,
      hint: "Run `pulumi up --refresh`.",
    });
  }
  const replace = unit.stack === undefined ? replaceFiles : replaceOrPutBack;
  await Promise.all(containers.map((container) => replace(engine, container, unit)));
}

export function holdersOf(engine: Engine, { project, stack = project, service }: FileSetUnit): Promise<Container[]> {
  return engine.containersOf(stack, service);
}

/** In a shared service, a file that it cannot read may keep it from reading those of other stacks. */
async function replaceOrPutBack(engine: Engine, container: Container, unit: FileSetUnit): Promise<void> {
  const read = async (path: string) => [
    path,
    { content: (await readDeliveredFile(engine, container.Id, path)) ?? "", mode: 0o400 },
  ];
  const files = Object.fromEntries(await Promise.all(unit.order.map(read)));
  try {
    await replaceFiles(engine, container, unit);
  } catch (error) {
    await replaceFiles(engine, container, { ...unit, files, check: undefined });
    throw new RolledBack(followedBy(error, "The files that it had before were put back."));
  }
}

/** Takes a stack's files out of another stack's service. In a container that does not run, they can only be emptied. */
export async function removeFileSet(engine: Engine, unit: FileSetUnit): Promise<void> {
  for (const { Id: container, State } of await holdersOf(engine, unit)) {
    if (State.Status === "running") {
      await asRoot(engine, container, unit, ["rm", "-f", ...unit.order]);
    } else {
      await writeFiles(
        engine,
        container,
        unit.order.map((path) => ({ path, content: "", mode: 0o644, uid: 0, gid: 0 })),
      );
    }
  }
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
  for (const path of unit.order) await asRoot(engine, container.Id, unit, ["mv", "-f", draftOf(path), path]);

  const { check: command } = unit;
  if (!command) return;
  let result: ProbeResult | undefined;
  const hasReloaded = async (): Promise<boolean> => {
    result = await probe(engine, container.Id, { command, timeout: RELOAD_DEADLINE });
    return result.passed;
  };
  if (await pollUntil(hasReloaded, { interval: 100, timeout: RELOAD_DEADLINE })) return;
  throw await failureReport(engine, container, `${unit.service} did not take up its new files`, result);
}

function asRoot(
  engine: Engine,
  container: string,
  { service }: FileSetUnit,
  command: readonly string[],
): Promise<unknown> {
  return engine.docker.exec(
    container,
    { command, user: "0" },
    { title: `a change to the files of ${service}`, silence: BRIEF },
  );
}

/** The paths whose content is not what the unit says. */
export async function changedFiles(
  engine: Engine,
  containers: readonly Container[],
  unit: FileSetUnit,
): Promise<string[]> {
  const differs = async ([path, file]: [string, FileSetUnit["files"][string]]): Promise<string[]> => {
    const contents = await Promise.all(containers.map(({ Id }) => readDeliveredFile(engine, Id, path)));
    return contents.every((content) => content === contentOf(file, unit.values)) ? [] : [path];
  };
  return (await Promise.all(Object.entries(unit.files).map(differs))).flat();
}

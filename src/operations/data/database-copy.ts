// A database cannot be copied as files while its server goes on serving others. Its copy is a volume with a dump in it.

import { Readable } from "node:stream";
import { HomeportError } from "../../core/problem.ts";
import { shellCommand } from "../../core/shell.ts";
import { shellScript } from "../../core/shell-script.ts";
import { connect } from "../../core/streams.ts";
import { DatabaseServer } from "../../engine/databases.ts";
import type { VolumeCopy } from "../../engine/volumes/copies.ts";
import { copyLabels } from "../../engine/volumes/copies.ts";
import { SCRATCH_MOUNT } from "../../engine/volumes/scratch.ts";
import type { VolumeTools } from "../../engine/volumes/tools.ts";
import { localRunner } from "../../engine/volumes/tools.ts";
import type { Operation } from "../journal/operation.ts";
import type { LoadStep, ReplacedDatabase } from "../journal/steps.ts";

const DUMP = `${SCRATCH_MOUNT}/dump.sql`;
const WRITE_DUMP = shellScript("write-dump.sh", import.meta.url);

export async function dumpToCopy(
  { stack, orchestrator: { engine, storage }, project, signal }: Operation,
  tools: VolumeTools,
  { unit, title }: ReplacedDatabase,
  { name, reason }: Pick<VolumeCopy, "name" | "reason">,
): Promise<VolumeCopy> {
  const copy = { name, reason, of: title, created: new Date().toISOString() };
  const server = await DatabaseServer.of(engine, unit);
  await storage.createBeside(name, name, copyLabels(project, stack.label, copy));
  await storage.hold(tools, { volumes: [name] });
  const mounts = { [SCRATCH_MOUNT]: name };
  await connect(
    (sink) => server.dump(unit.name, sink),
    (stdin, stop) => localRunner(engine, tools)(shellCommand(WRITE_DUMP, DUMP), { mounts, stdin, signal: stop }),
    signal,
  );
  return copy;
}

/** With no copy, the database is left empty. */
export async function loadFromCopy(
  { orchestrator, signal }: Operation,
  { tools, database, copy }: LoadStep,
): Promise<void> {
  const { engine, storage } = orchestrator;
  const { unit } = database;
  const server = await DatabaseServer.of(engine, unit);
  if (copy === undefined) return server.load(unit.name, Readable.from([]));
  if ((await storage.existing([copy])).length === 0) {
    throw new HomeportError({ message: `the copy of the old data is gone: ${copy}` });
  }
  await connect(
    (sink) => localRunner(engine, tools)(["cat", DUMP], { mounts: { [SCRATCH_MOUNT]: copy }, ...sink }),
    (dump, stop) => server.load(unit.name, dump, stop),
    signal,
  );
}

import type { Notices } from "../../core/notices.ts";
import type { VolumeCopy } from "../../engine/volumes/copies.ts";
import { copyLabels } from "../../engine/volumes/copies.ts";
import type { VolumeTools } from "../../engine/volumes/tools.ts";
import type { Operation } from "../journal/operation.ts";
import type { OverwrittenVolume } from "../journal/steps.ts";
/** Copies a volume's files to a new, labelled volume on the same node. */
export async function copyVolume(
  { stack, orchestrator: { storage }, project, signal }: Operation,
  tools: VolumeTools,
  source: Pick<OverwrittenVolume, "name" | "excluded" | "title">,
  { name, reason }: Pick<VolumeCopy, "name" | "reason">,
): Promise<VolumeCopy> {
  const copy = { name, reason, of: source.title, created: new Date().toISOString() };
  await storage.createBeside(source.name, name, copyLabels(project, stack.label, copy));
  await storage.hold(tools, { volumes: [name] });
  await (await storage.files(tools, name, source.excluded)).replaceWithCopyOf(source.name, signal);
  return copy;
}

export function noteKeptCopies({ note }: Notices, copies: readonly VolumeCopy[]): void {
  const names = copies.map(({ name }) => name).join(" ");
  if (names)
    note(`The old data is kept. Once all is well, remove it on the engine that has it: docker volume rm ${names}`);
}

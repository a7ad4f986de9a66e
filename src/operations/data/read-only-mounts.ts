// A backup has the small mounts that a service only reads. Someone else writes those, and may have newer files there.

import { existsSync } from "node:fs";
import { basename, dirname } from "node:path";
import type { VerifiedArchive } from "../../backup/restore-volume.ts";
import { execute } from "../../command/execute.ts";
import { MINUTE } from "../../core/duration.ts";
import type { VolumeTools } from "../../engine/volumes/tools.ts";
import type { EngineContext } from "../context/context.ts";
import { withOtherWriters } from "./checks.ts";

/** Leaves out the read-only mounts that git or another container keeps, and says so. */
export async function withoutOthersFiles(
  { plan, orchestrator, reporter }: EngineContext,
  archives: readonly VerifiedArchive[],
  tools: VolumeTools | undefined,
): Promise<readonly VerifiedArchive[]> {
  const readOnly = archives.map(({ volume }) => volume).filter(({ isReadOnly }) => isReadOnly);
  if (readOnly.length === 0) return archives;
  const written = await withOtherWriters(orchestrator, plan.project, readOnly, tools);
  const kept: VerifiedArchive[] = [];
  for (const archive of archives) {
    const { key, name, isReadOnly } = archive.volume;
    const isInGit = isReadOnly && orchestrator.engine.isLocal && (await isTracked(name));
    const reason = isInGit ? "it is under git" : written.includes(archive.volume) && "another container writes to it";
    if (reason) reporter.note(`${key} stays as it is, since ${reason}. --path ${key} --to DIR gets the backup's copy.`);
    else kept.push(archive);
  }
  return kept;
}

/** Whether git has a file, or any in a folder. */
async function isTracked(path: string): Promise<boolean> {
  const cwd = dirname(path);
  if (!existsSync(cwd)) return false;
  // Under sudo the checkout is another user's, which git would refuse to read.
  const git = ["git", "--literal-pathspecs", "-c", "safe.directory=*", "-c", "core.fsmonitor=false"];
  return (await execute([...git, "ls-files", "--error-unmatch", "--", basename(path)], { cwd, timeout: MINUTE })).ok;
}

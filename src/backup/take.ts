import { existsSync, mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { canonical } from "../core/data.ts";
import { HomeportError } from "../core/problem.ts";
import type { Orchestrator } from "../engine/orchestrator.ts";
import type { Plan } from "../stack/plan.ts";
import { saveOutput, writeFailure } from "./archive.ts";
import type { Holding } from "./holdings.ts";
import { type Entry, formatManifest, MANIFEST, type Manifest } from "./manifest.ts";

const UNFINISHED = ".unfinished";

export interface Backup {
  readonly orchestrator: Orchestrator;
  readonly plan: Plan;
  /** By variable. */
  readonly values: Readonly<Record<string, string>>;
  readonly volumes: readonly Holding[];
  readonly secrets?: Manifest["secrets"];
  /** The folder that holds the backups. */
  readonly parent: string;
  readonly onVolume: (volume: Holding) => void;
  readonly signal: AbortSignal;
}

/** Writes a new backup, and returns its folder. That gets its name only once it is whole. */
export async function takeBackup(backup: Backup): Promise<string> {
  const { plan, parent, secrets } = backup;
  const created = new Date().toISOString();
  const folder = join(parent, `${plan.project}-${created.replace(/[-:]/g, "")}`);
  const draft = folder + UNFINISHED;
  try {
    mkdirSync(draft, { recursive: true, mode: 0o700 });
    const volumes: Record<string, Entry> = {};
    for (const volume of backup.volumes) {
      backup.onVolume(volume);
      volumes[volume.key] = await saveVolume(backup, volume, draft);
    }
    const manifest = canonical({ project: plan.project, created, volumes, secrets }, { sorted: false });
    writeFileSync(join(draft, MANIFEST), formatManifest(manifest), { mode: 0o600, flush: true });
    renameSync(draft, folder);
    return folder;
  } catch (error) {
    if (existsSync(draft)) rmSync(draft, { recursive: true });
    throw error instanceof Error && "syscall" in error ? writeFailure(error, parent) : error;
  }
}

async function saveVolume(
  { orchestrator, plan, values, signal }: Backup,
  { key, backup, upgrades }: Holding,
  folder: string,
): Promise<Entry> {
  const access = await orchestrator.access(plan, key, values);
  if (backup && (await access.canDump())) {
    const file = `${key}.dump.gz`;
    const saved = await saveOutput((sink) => access.dump(backup.dump, sink), join(folder, file), signal);
    return { file, kind: "dump", version: upgrades?.version, ...saved };
  }
  const file = `${key}.tar.gz`;
  return { file, kind: "files", ...(await saveOutput((sink) => access.archive(sink), join(folder, file), signal)) };
}

/** Removes all but a project's newest backups, and what killed runs left before those. Returns what it removed. */
export function keepNewest(parent: string, project: string, count: number): string[] {
  if (!(count >= 1)) throw new HomeportError({ message: "at least one backup must be kept" });
  const ours = new RegExp(`^${project}-\\d{8}T\\d{6}\\.\\d{3}Z(${UNFINISHED})?$`);
  const names = readdirSync(parent)
    .filter((name) => ours.test(name))
    .sort();
  const whole = names.filter((name) => !name.endsWith(UNFINISHED) && existsSync(join(parent, name, MANIFEST)));
  const killed = names.filter((name) => name.endsWith(UNFINISHED) && name < (whole.at(-1) ?? ""));
  const old = [...whole.slice(0, -count), ...killed].map((name) => join(parent, name));
  for (const folder of old) rmSync(folder, { recursive: true });
  return old;
}

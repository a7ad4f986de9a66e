import { randomBytes } from "node:crypto";
import { unique, unlessEmpty } from "../core/data.ts";
import type { Notices } from "../core/notices.ts";
import { HomeportError } from "../core/problem.ts";
import { parseVersion } from "../core/version.ts";
import { mismatchedDataVersion } from "../engine/preflight/data-format.ts";
import { canStartUnasked } from "../engine/preflight/upgrade-path.ts";
import type { AnonymousVolume } from "../engine/volumes/storage.ts";
import { isSameMount } from "../engine/volumes/storage.ts";
import type { Candidate, Scope } from "./candidates.ts";
import { candidatesOf, covers, pathsUnder } from "./candidates.ts";
import { describeProtection } from "./inventory.ts";
import type { VerifiedArchive } from "./restore-volume.ts";
import type { MountPoint, StackVolume } from "./stack-volume.ts";
import { isBindMount } from "./stack-volume.ts";
import type { StoredBackup, StoredVolume, VolumeEntry } from "./stored.ts";

const AS_IT_WAS = "Restore with the stack as it was when the backup was made, and change it afterwards.";

interface VerifyOptions {
  /** Those that the engine has now. One that it lacks gets a new name. */
  readonly anonymous?: readonly AnonymousVolume[];
  /** Leaves out the volumes that these services do not mount. */
  readonly only?: readonly string[];
  readonly thorough?: boolean;
  readonly notices: Notices;
}

/** Checks each volume of a backup, and that the stack can take it. */
export async function verifyBackup(
  scope: Scope,
  entries: StoredBackup["volumes"],
  { anonymous = [], only, thorough = false, notices }: VerifyOptions,
): Promise<VerifiedArchive[]> {
  const lacking = Object.values(entries).flatMap(({ anonymous: mount }) =>
    mount && !anonymous.some((one) => isSameMount(one, mount))
      ? { ...mount, name: randomBytes(32).toString("hex") }
      : [],
  );
  const candidates = candidatesOf(scope, [...anonymous, ...lacking]);
  const matched = Object.entries(entries)
    .map(([key, entry]) => ({ key, entry, volume: volumeFor(key, entry, candidates, scope) }))
    .filter(({ volume }) => !only || (volume && usersOf(volume, candidates).some((name) => only.includes(name))));
  const declined = matched.filter(({ entry, volume }) => entry.bind && volume?.omission === "declined");
  for (const { key } of declined) notices.warn(`${key} is not restored, since the stack now leaves it out of backups`);
  // Nobody has asked for a read-only mount to be saved, so one that the stack can no longer take is no obstacle.
  const isObsolete = ({ entry, volume }: (typeof matched)[number]): boolean =>
    Boolean(entry.isReadOnly) && !volume?.isReadOnly && (!volume || volume.omission !== undefined);
  const wanted = matched.filter((one) => !declined.includes(one) && !isObsolete(one));
  const problems = wanted.flatMap(({ key, entry, volume }) => restoreIncompatibility(key, entry, volume) ?? []);
  if (problems.length > 0) throw new HomeportError(problems.map((message) => ({ message, hint: AS_IT_WAS })));

  const archives: VerifiedArchive[] = [];
  for (const { entry, volume: found } of wanted) {
    const volume = found as StackVolume;
    const archive = {
      entry,
      volume: { ...volume, users: usersOf(volume, candidates) },
      size: await entry.verify({ thorough }),
    };
    const message = entry.kind === "files" ? await versionIncompatibility(entry, volume) : undefined;
    if (message) throw new HomeportError({ message, hint: AS_IT_WAS });
    archives.push(archive);
  }
  assertApart(archives.map(({ volume }) => volume));
  return archives;
}

/** A bind mount is found by its service and its path in the container, so a restore writes only where the stack mounts now. */
function volumeFor(
  key: string,
  entry: VolumeEntry,
  candidates: readonly Candidate[],
  { keepOut }: Scope,
): Candidate | undefined {
  const { bind, excluded = [] } = entry;
  const isThere = ({ service, path }: MountPoint): boolean => service === bind?.service && path === bind.path;
  const found = candidates.find((one) =>
    bind ? isBindMount(one) && one.mounts.some(isThere) : one.key === key && !isBindMount(one),
  );
  return (
    found && {
      ...found,
      key,
      shape: bind,
      excluded: unlessEmpty(unique([...excluded, ...pathsUnder(found.name, keepOut)])),
    }
  );
}

/** The services that mount a volume. For a folder of the host's, also those that mount a part of it. */
function usersOf(volume: StackVolume, candidates: readonly Candidate[]): string[] {
  const inner = isBindMount(volume) ? candidates.filter(({ name }) => covers(volume, name)) : [];
  return unique([volume, ...inner].flatMap(({ mounts }) => mounts.map(({ service }) => service)));
}

function assertApart(volumes: readonly StackVolume[]): void {
  for (const outer of volumes.filter(isBindMount)) {
    const inner = volumes.find((other) => other !== outer && covers(outer, other.name));
    if (!inner) continue;
    const message = `the backup has ${outer.key} and ${inner.key} apart, and now the first would overwrite the second at ${inner.name}`;
    throw new HomeportError({ message, hint: AS_IT_WAS });
  }
}

function restoreIncompatibility(
  key: string,
  { kind, version, bind }: VolumeEntry,
  volume: Candidate | undefined,
): string | undefined {
  if (!volume) return `the backup has the ${bind ? "bind mount" : "volume"} ${key}, and the stack does not`;
  if (bind && volume.omission && !volume.isReadOnly)
    return `${key} is now ${volume.name}, which a restore may not write to: ${describeProtection(volume)}`;
  const { backup, upgrades, service, isKeptOutside } = volume;
  if (isKeptOutside) return `the volume ${key} is now kept outside the stack`;
  if (kind === "dump" && !(backup && service)) return `no service that the stack deploys can load the dump of ${key}`;
  return version === undefined || version === upgrades?.version
    ? undefined
    : `the dump of ${key} needs version ${version}`;
}

/** The files themselves say which version wrote them, in a backup of any age. */
async function versionIncompatibility(entry: StoredVolume, volume: StackVolume): Promise<string | undefined> {
  const { key, format, upgrades } = volume;
  const other = format && (await mismatchedDataVersion({ read: entry.readFiles }, format));
  if (format && other !== undefined) {
    return `the files of ${key} in the backup are of version ${other}, and the stack needs version ${format.expected}`;
  }
  const found = upgrades && parseVersion((await entry.readFiles([upgrades.file]))[0] ?? "");
  return upgrades && found && !canStartUnasked(upgrades, found)
    ? `the files of ${key} in the backup are of version ${found}, and the stack has version ${upgrades.version}`
    : undefined;
}

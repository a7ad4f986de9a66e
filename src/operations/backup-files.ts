// Looks into a backup, and gets single files out of it. Neither takes the lock, or changes anything on the server.

import { createWriteStream, lstatSync, mkdirSync, mkdtempSync, renameSync, rmSync } from "node:fs";
import { join, posix } from "node:path";
import { pipeline } from "node:stream/promises";
import { type View, viewAt, viewsOf } from "../backup/locate.ts";
import { plainName } from "../backup/stack-volume.ts";
import type { StoredBackup, StoredFile } from "../backup/stored.ts";
import { writeFailure } from "../backup/stores/folder/archive.ts";
import { compareText, unique } from "../core/data.ts";
import { isInside } from "../core/paths.ts";
import { HomeportError, UsageError } from "../core/problem.ts";
import type { SelectedStack } from "../project/selected-stack.ts";
import type { Reporter } from "./context/context.ts";
import type { BackupName } from "./data/open-backup.ts";
import { openToRead } from "./recovery/lost-passphrase.ts";

export interface BackupFile extends Pick<StoredFile, "size" | "modified"> {
  /** As `service:path`. */
  readonly path: string;
  readonly type: StoredFile["type"] | "dump";
}

/** All that a backup has, or what is at and under one `service:path`. */
export function listBackupFiles(
  stack: SelectedStack,
  reporter: Reporter,
  name: BackupName,
  path?: string,
): Promise<BackupFile[]> {
  const wanted = path === undefined ? undefined : parsePath(path);
  return withBackup(stack, reporter, name, async (backup, views) => {
    const exact = wanted && viewAt(views, wanted);
    const isWanted = (view: View): boolean =>
      wanted ? view.service === wanted.service && isInside(view.path, wanted.path) : view.inner === "";
    const others = views.filter((view) => isWanted(view) && view.key !== exact?.key);
    const shown = [exact ?? [], others.filter((view) => view === others.find(({ key }) => key === view.key))].flat();
    const files: BackupFile[][] = [];
    for (const view of shown) files.push(await filesIn(view, backup));
    if (path !== undefined && files.flat().length === 0) throw notInBackup(path, views);
    return files.flat().sort((a, b) => compareText(a.path, b.path));
  });
}

async function filesIn({ service, path, inner, volume }: View, { created }: StoredBackup): Promise<BackupFile[]> {
  if (volume.kind === "dump") {
    const size = await volume.verify({ thorough: false });
    return inner === "" ? [{ path: `${service}:${path}`, type: "dump", size, modified: created }] : [];
  }
  return (await volume.list(inner)).map(({ type, size, modified, ...file }) => ({
    path: `${service}:${posix.join(path, posix.relative(`/${inner}`, `/${file.path}`))}`,
    type,
    size,
    modified,
  }));
}

/** Puts one file, folder or dump into a folder on this machine, and returns its path. It overwrites nothing. */
export function fetchFromBackup(
  stack: SelectedStack,
  reporter: Reporter,
  name: BackupName,
  { path, to }: { readonly path: string; readonly to: string },
): Promise<string> {
  const wanted = parsePath(path);
  return withBackup(stack, reporter, name, async (_, views, signal) => {
    const view = viewAt(views, wanted);
    if (!view) throw notInBackup(path, views);
    const { volume, key, inner } = view;
    await volume.verify({ thorough: false });
    if (volume.kind === "dump" && inner === "") {
      return writeNew(to, `${plainName({ key })}.dump`, async (draft) => {
        const file = join(draft, "dump");
        await volume.withDump(
          (dump, stop) => pipeline(dump, createWriteStream(file, { mode: 0o600 }), { signal: stop }),
          signal,
        );
        return file;
      });
    }
    const file = volume.kind === "files" && (await volume.list(inner)).find((one) => one.path === inner);
    if (!file) throw notInBackup(path, views);
    if (file.type !== "file" && file.type !== "folder") {
      throw new HomeportError({
        message: `${path} is neither a file nor a folder`,
        hint: "Get the folder that it is in.",
      });
    }
    return writeNew(to, posix.basename(wanted.path) || plainName({ key }), (draft) =>
      volume.fetch(file, draft, signal),
    );
  });
}

/** `write` works in a draft, so that nothing has the name until it is whole. */
async function writeNew(folder: string, name: string, write: (draft: string) => Promise<string>): Promise<string> {
  const file = join(folder, name);
  let draft: string | undefined;
  try {
    if (lstatSync(file, { throwIfNoEntry: false })) {
      throw new HomeportError({ message: "this is there already", place: { file }, hint: "Give --to another folder." });
    }
    mkdirSync(folder, { recursive: true });
    draft = mkdtempSync(join(folder, ".homeport-"));
    renameSync(await write(draft), file);
    return file;
  } catch (error) {
    throw error instanceof Error && "syscall" in error ? writeFailure(error, folder) : error;
  } finally {
    if (draft) rmSync(draft, { recursive: true, force: true });
  }
}

async function withBackup<T>(
  stack: SelectedStack,
  reporter: Reporter,
  name: BackupName,
  work: (backup: StoredBackup, views: readonly View[], signal: AbortSignal) => Promise<T>,
): Promise<T> {
  // Its env files may be lost, or be the very thing that is wanted.
  const plan = await stack.plan({ secrets: false }).catch(() => stack.plan({ keepVariables: true }));
  return reporter.interruptible(async ({ stop: signal }) => {
    const backup = await openToRead(stack, plan, reporter, { ...name, signal });
    return work(backup, viewsOf(plan, backup), signal);
  });
}

function parsePath(text: string): Pick<View, "service" | "path"> {
  const { service, path } = /^(?<service>.+?):(?<path>\/.*)$/s.exec(text)?.groups ?? {};
  if (service && path) return { service, path: posix.resolve(path) };
  throw new UsageError({
    message: `--path cannot be ${JSON.stringify(text)}`,
    hint: "Give a service, and the path as that service sees it: app:/data/notes.txt",
  });
}

function notInBackup(path: string, views: readonly View[]): HomeportError {
  const mounts = unique(
    views.map((view) => `${view.service}:${view.path}${view.volume.kind === "dump" ? " (a dump)" : ""}`),
  );
  return new HomeportError({
    message: `this backup has nothing at ${path}`,
    hint: `It has ${mounts.join(", ")}.\n\`homeport backups --files\` lists what is in them.`,
  });
}

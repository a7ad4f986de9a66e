// Looks into a backup, and gets single files out of it. Neither takes the lock, or changes anything on the server.

import { createWriteStream, lstatSync, mkdirSync, mkdtempSync, renameSync, rmSync } from "node:fs";
import { dirname, join, posix } from "node:path";
import { pipeline } from "node:stream/promises";
import { type View, viewsOf, viewsUnder } from "../backup/locate.ts";
import { plainName } from "../backup/stack-volume.ts";
import { reviewDoubts, type StoredBackup, type StoredFile } from "../backup/stored.ts";
import { writeFailure } from "../backup/stores/folder/archive.ts";
import { compareText, unique } from "../core/data.ts";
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
    const shown = wanted
      ? viewsUnder(views, wanted)
      : views.filter((view) => view === views.find(({ key }) => key === view.key));
    const files = new Map<string, BackupFile>();
    for (const view of shown) for (const file of await filesIn(view, backup)) files.set(file.path, file);
    if (path !== undefined && files.size === 0) throw notInBackup(path, views);
    return [...files.values()].sort((a, b) => compareText(a.path, b.path));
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

/** Puts one file, dump, or folder with the mounts inside it, into a folder on this machine, and returns its path. It overwrites nothing. */
export function fetchFromBackup(
  stack: SelectedStack,
  reporter: Reporter,
  name: BackupName,
  { path, to }: { readonly path: string; readonly to: string },
): Promise<string> {
  const wanted = parsePath(path);
  return withBackup(stack, reporter, name, async (_, views, signal) => {
    const found: Found[] = [];
    for (const view of viewsUnder(views, wanted)) found.push(...(await topOf(view)));
    const [first] = found;
    if (!first) throw notInBackup(path, views);
    const isDump = found.length === 1 && !first.file && first.path === wanted.path;
    const title = isDump ? dumpName(first) : posix.basename(wanted.path) || wanted.service;
    return writeNew(to, title, async (draft) => {
      const top = join(draft, "whole");
      for (const one of found) {
        const fetched = await fetch(one, mkdtempSync(join(draft, "part-")), signal);
        const place = join(top, posix.relative(wanted.path, one.path), one.file || isDump ? "" : dumpName(one));
        // What the outer mount has at the place of an inner one, the service never saw.
        rmSync(place, { recursive: true, force: true });
        mkdirSync(dirname(place), { recursive: true });
        renameSync(fetched, place);
      }
      return top;
    });
  });
}

/** A view with what is at its top. A dump has no file. */
type Found = View & { readonly file?: StoredFile };

async function topOf(view: View): Promise<Found[]> {
  const { volume, inner, service, path } = view;
  await volume.verify({ thorough: false });
  if (volume.kind === "dump") return inner === "" ? [view] : [];
  const file = (await volume.list(inner)).find((one) => one.path === inner);
  if (!file || file.type === "file" || file.type === "folder") return file ? [{ ...view, file }] : [];
  const message = `${service}:${path} is ${file.type === "link" ? "a link" : "neither a file nor a folder"}`;
  throw new HomeportError({ message, hint: "Get the folder that it is in." });
}

function dumpName(view: View): string {
  return `${plainName(view)}.dump`;
}

async function fetch({ volume, file }: Found, folder: string, signal: AbortSignal): Promise<string> {
  if (file) return volume.fetch(file, folder, signal);
  const path = join(folder, "dump");
  await volume.withDump(
    (dump, stop) => pipeline(dump, createWriteStream(path, { mode: 0o600 }), { signal: stop }),
    signal,
  );
  return path;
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
    throw error instanceof Error && "syscall" in error
      ? writeFailure(error, folder, "Give --to another folder.")
      : error;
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
    reviewDoubts(backup, { isChosen: true }, reporter);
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
    hint: `It has ${mounts.join(", ")}.\n\`homeport backups --files ID\` lists what is in them.`,
  });
}

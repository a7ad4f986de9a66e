// Single files of a volume's archive.

import { join, posix } from "node:path";
import type { Readable, Writable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { extract, type Header } from "tar-stream";
import { isInside } from "../../../core/paths.ts";
import { SCRATCH_MOUNT } from "../../../engine/volumes/scratch.ts";
import type { StoredFile } from "../../stored.ts";
import { unpack } from "../unpack.ts";

const TOP = SCRATCH_MOUNT.slice(1);
const TYPES: Readonly<Record<string, StoredFile["type"]>> = {
  file: "file",
  link: "file",
  directory: "folder",
  symlink: "link",
};

interface Member extends StoredFile {
  /** The name in the tar of the file that it is a hard link to. */
  readonly sameAs?: string;
}

export async function listFiles(tar: Readable, path: string): Promise<Member[]> {
  const members = new Map<string, Member>();
  const reader = extract().on("entry", (header, content, next) => {
    const member = memberOf(header);
    const size = member.sameAs ? (members.get(member.sameAs)?.size ?? 0) : member.size;
    members.set(posix.join(TOP, member.path), { ...member, size });
    content.on("end", next).resume();
  });
  await pipeline(tar, reader as unknown as Writable);
  return [...members.values()].filter((member) => path === "" || isInside(member.path, path));
}

/** GNU tar gives a sparse file a made-up name and size, and has the real ones in its extended header. */
function memberOf({ name, type, size = 0, mtime, mode = 0, linkname, pax }: Header): Member {
  const extended = (pax ?? {}) as Readonly<Record<string, string>>;
  return {
    path: posix.relative(`/${TOP}`, `/${extended["GNU.sparse.name"] ?? name}`),
    type: TYPES[type ?? ""] ?? "other",
    size: Number(extended["GNU.sparse.realsize"] ?? size),
    modified: (mtime ?? new Date(0)).toISOString(),
    mode,
    sameAs: (type === "link" && linkname) || undefined,
  };
}

export async function fetchFile(
  open: () => Readable,
  { path }: StoredFile,
  folder: string,
  signal: AbortSignal,
): Promise<string> {
  const wanted = posix.join(TOP, path);
  // A hard link has no content of its own, so the file that has it must come too.
  const linked = (await listFiles(open(), path)).flatMap(({ sameAs }) =>
    sameAs && !isInside(sameAs, wanted) ? sameAs : [],
  );
  const names = [...new Set([wanted, ...linked])].map((name) => name.replaceAll("\\", "\\\\"));
  await unpack(open(), folder, names, signal);
  return join(folder, wanted);
}

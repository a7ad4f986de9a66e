// A container keeps the folder or the file that a bind mount led to when it started, whatever has that path since.

import { realpathSync, statSync } from "node:fs";
import { homedir } from "node:os";
import { isAbsolute, posix, resolve } from "node:path";
import type { Container } from "../../command/parsers/docker.ts";
import { messageOf } from "../../core/problem.ts";
import { mountsOf } from "../../documents/compose/mounts.ts";
import { unescapeAll } from "../../documents/compose/template.ts";
import type { Engine } from "../docker/engine.ts";
import type { ServiceUnit } from "../units.ts";

export interface BindMount {
  /** On the engine's host. */
  readonly source: string;
  readonly target: string;
  readonly isRelative: boolean;
}

export function bindMountsOf(engine: Engine, { spec, folder }: Pick<ServiceUnit, "spec" | "folder">): BindMount[] {
  return unescapeAll(mountsOf(spec))
    .filter(({ type }) => type === "bind")
    .map(({ source = "", target = "" }) => ({
      source: resolve(engine.folder, folder, source.replace(/^~(?=\/|$)/, homedir())),
      target: posix.resolve("/", target),
      isRelative: !isAbsolute(source),
    }));
}

/** The path that a container has mounted at `target`. Docker Desktop shows a path of its own, which may not tell. */
export function mountedAt({ Mounts }: Container, target: string): string | undefined {
  const source = Mounts.find(({ Type, Destination }) => Type === "bind" && Destination === target)?.Source;
  return source?.startsWith("/run/desktop/") ? undefined : source?.replace(/^\/host_mnt(?=\/)/, "");
}

export function isSamePath(a: string, b: string): boolean {
  try {
    return resolve(a) === resolve(b) || realpathSync(a) === realpathSync(b);
  } catch {
    return false;
  }
}

/** A relative path leads elsewhere once the project's folder is renamed or cloned. */
export function describeMovedMount(engine: Engine, container: Container, unit: ServiceUnit): string | undefined {
  for (const { source, target } of bindMountsOf(engine, unit).filter(({ isRelative }) => isRelative)) {
    const mounted = mountedAt(container, target);
    if (mounted && !isSamePath(mounted, source)) return `${target} is ${mounted}, and will be ${source}`;
  }
  return undefined;
}

/** `sed -i`, git and many editors put a new file in place of the old one, and people do so with folders. A restart mounts the new one. */
export function describeReplacedMount(engine: Engine, container: Container, unit: ServiceUnit): string | undefined {
  if (!engine.isLocal || container.State.Status !== "running") return undefined;
  const started = Date.parse(container.State.StartedAt);
  const mount = bindMountsOf(engine, unit).find(({ source }) => isReplacedSince(source, started));
  return mount && `${mount.source} has been replaced since it started`;
}

/** A file that was only written to is the same file. One that was moved there keeps its times, but for the last. */
function isReplacedSince(path: string, time: number): boolean {
  try {
    const file = statSync(path);
    // A folder's other times tell nothing, since a container that starts often changes its owner.
    if (file.isDirectory()) return file.birthtimeMs > time;
    return file.isFile() && (file.birthtimeMs > time || (file.mtimeMs <= time && file.ctimeMs > time));
  } catch {
    return false;
  }
}

/** Docker makes a folder for a file that is missing. A container that has mounted that folder can never mount the file. */
export function isFileOverFolder(engine: Engine, unit: ServiceUnit, failure: unknown): boolean {
  const said = messageOf(failure);
  const isFile = (path: string): boolean => Boolean(statSync(path, { throwIfNoEntry: false })?.isFile());
  if (!engine.isLocal || !/not a directory/i.test(said)) return false;
  return bindMountsOf(engine, unit).some(({ source }) => said.includes(source) && isFile(source));
}

import { PassThrough, type Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { HomeportError } from "../../core/problem.ts";
import type { Sink } from "../../core/streams.ts";
import { skipping } from "./patterns.ts";
import { SCRATCH_MOUNT } from "./scratch.ts";
import type { ScriptOptions, ScriptRunner } from "./tools.ts";

const COPY_MOUNT = "/homeport-copy";
const KIBIBYTE = 1024;

/** Sets the arguments to the flags for attributes and holes, if this `tar` has them. */
const TAR_FLAGS = `if tar --version 2>/dev/null | grep -q GNU; then
  set -- --format=posix --sparse --xattrs --xattrs-include='*' --xattrs-exclude=security.selinux --warning=no-timestamp
fi`;
/** A copy counts only once it would outlast a power cut. */
const FLUSH = `sync -f ${SCRATCH_MOUNT} 2>/dev/null || sync`;

/** Where some data is. */
export interface DataPlace {
  /** A volume's name on the engine, or a path on the engine's host. */
  readonly name: string;
  /** Patterns for what in it is to be left alone. */
  readonly excluded?: readonly string[];
}

export interface DiskUsage {
  /** The same for volumes that share their room. */
  readonly disk: string;
  /** In bytes. */
  readonly used: number;
  readonly free: number;
}

/** A script that prints a tar of `entry`, which is in `folder`, without what some patterns name in it. */
export function packing(folder: string, entry: string, excluded: readonly string[] = []): string {
  const start = `${TAR_FLAGS}\ncd ${folder}`;
  if (excluded.length === 0) return `${start}\ntar -c "$@" --numeric-owner ${entry}`;
  return `${start}
list=$(mktemp)
find ${entry} ${skipping(entry, excluded)} -print0 > "$list"
tar -c "$@" --numeric-owner --null --no-recursion -T "$list"`;
}

/**
 * The files on one volume, wherever that is, or at a path on the engine's host. That may be a single file. A tar has them under
 * a name like `SCRATCH_MOUNT`.
 */
export class VolumeFiles {
  readonly #mounts: ScriptOptions["mounts"];
  readonly #skip: string;

  constructor(
    private readonly run: ScriptRunner,
    /** With no name, it is an empty volume where a new one would be. */
    private readonly name: string | undefined,
    /** Patterns for what is neither read, counted nor erased. */
    private readonly excluded: readonly string[] = [],
  ) {
    this.#mounts = { [SCRATCH_MOUNT]: name };
    this.#skip = skipping(SCRATCH_MOUNT, excluded);
  }

  async usage(): Promise<DiskUsage> {
    // A running service may delete a file meanwhile, which is no reason to fail.
    const blocks = `find ${SCRATCH_MOUNT} ${this.#skip} -print0 2>/dev/null | xargs -0r stat -c %b 2>/dev/null`;
    const output = await this.#outputOf(
      `df -Pk ${SCRATCH_MOUNT}; ${blocks} | awk '{ sum += $1 } END { printf "%.0f\\n", sum / 2 }'`,
    );
    const [, disk, free, used] = /\n(.+?) +\d+ +\d+ +(\d+) +\S+ .*\n(\d+)\s/.exec(output) ?? [];
    if (!disk) throw new HomeportError({ message: `cannot measure the volume ${this.name}`, hint: output });
    return { disk, used: Number(used) * KIBIBYTE, free: Number(free) * KIBIBYTE };
  }

  async isEmpty(): Promise<boolean> {
    const entries = `find ${SCRATCH_MOUNT} -maxdepth 0 -type f -size +0c; find ${SCRATCH_MOUNT} -mindepth 1 -maxdepth 1 ${this.#skip} -print`;
    // Silence must not pass for an answer, since what is empty is overwritten with no copy.
    return (await this.#outputOf(`${entries}; echo end`)) === "end\n";
  }

  archive(sink: Sink): Promise<void> {
    return this.run(packing("/", SCRATCH_MOUNT.slice(1), this.excluded), { mounts: this.#mounts, ...sink });
  }

  /** Leaves the volume with what a tar holds and nothing else, or empty if there is none. */
  replace(tar: Readable | undefined, signal?: AbortSignal): Promise<void> {
    // A file that is mounted can be written to, but not replaced. tar stops reading before the padding at the end.
    const extract = `${TAR_FLAGS}
root=/; [ -d ${SCRATCH_MOUNT} ] || root=$(mktemp -d)
tar -xp "$@" --numeric-owner -C "$root"
cat > /dev/null
[ "$root" = / ] || cp -a "$root${SCRATCH_MOUNT}" ${SCRATCH_MOUNT}
${FLUSH}`;
    return this.run(`${this.#erasing()}\n${tar ? extract : ""}`, { mounts: this.#mounts, stdin: tar, signal });
  }

  /** Leaves the volume with what another on the same node holds, and nothing else. A volume keeps a single file as `file`. */
  replaceWithCopyOf(other: string, signal?: AbortSignal): Promise<void> {
    const copyFolder =
      this.excluded.length === 0
        ? `cp -a ${COPY_MOUNT}/. ${SCRATCH_MOUNT}/`
        : `${TAR_FLAGS}
{ ${packing(COPY_MOUNT, ".", this.excluded)} || touch /failed; } | tar -xp "$@" --numeric-owner -C ${SCRATCH_MOUNT}
[ ! -e /failed ]`;
    const script = `${this.#erasing()}
if [ -f ${COPY_MOUNT} ]; then cp -a ${COPY_MOUNT} ${SCRATCH_MOUNT}/file
elif [ -f ${SCRATCH_MOUNT} ]; then cp -a ${COPY_MOUNT}/file ${SCRATCH_MOUNT}
else ${copyFolder}
fi
${FLUSH}`;
    return this.run(script, { mounts: { ...this.#mounts, [COPY_MOUNT]: other }, signal });
  }

  /** A folder stays if it holds something that is excluded, or if a disk is mounted on it. */
  #erasing(): string {
    const entries = `find ${SCRATCH_MOUNT} -mindepth 1 ${this.#skip}`;
    return `[ -d ${SCRATCH_MOUNT} ] || : > ${SCRATCH_MOUNT}
${entries} ! -type d -exec rm -f {} +
${entries} -type d -print0 | sort -rz | xargs -0r rmdir 2>/dev/null || true`;
  }

  async #outputOf(script: string): Promise<string> {
    const stdout = new PassThrough();
    const running = this.run(script, { mounts: this.#mounts, stdout });
    const [output] = await Promise.all([text(stdout), running.finally(() => stdout.end())]);
    return output;
  }
}

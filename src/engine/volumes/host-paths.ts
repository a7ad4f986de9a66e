// The files and folders on the engine's host that bind mounts lead to. They are reached through containers, since that host may be
// another machine.

import { posix } from "node:path";
import { ExitError } from "../../command/errors.ts";
import { linesOf } from "../../command/parsers/json.ts";
import { HomeportError } from "../../core/problem.ts";
import { shellQuote } from "../../core/shell.ts";
import type { Engine } from "../docker/engine.ts";
import { missingPathIn } from "../docker/errors.ts";
import { Helper } from "./helper.ts";
import { skipping } from "./patterns.ts";
import type { VolumeTools } from "./tools.ts";

export interface HostPathQuestion {
  readonly path: string;
  /** Its files are counted until they have more bytes than this. Without it, they are not counted. */
  readonly countUpTo?: number;
  readonly excluded?: readonly string[];
}

/** What it takes to make a path anew. */
export interface PathShape {
  readonly isFile: boolean;
  /** As `uid:gid`. */
  readonly owner: string;
  /** In octal. */
  readonly mode: string;
}

export interface HostPath extends PathShape {
  /** A socket, a pipe or a device. */
  readonly isSpecial: boolean;
  readonly bytes: number;
  readonly inode: string;
}

/** By path. Those that do not exist are left out. */
export async function inspectHostPaths(
  engine: Engine,
  tools: VolumeTools,
  questions: readonly HostPathQuestion[],
): Promise<Map<string, HostPath>> {
  if (questions.length === 0) return new Map();
  const mounts = questions.map(({ path }, index) => ({ source: path, target: `/host/${index}`, readOnly: true }));
  let helper: Helper;
  try {
    helper = await Helper.start(engine, tools.project, tools.image, { mounts });
  } catch (error) {
    const missing = missingPathIn(error);
    const rest = questions.filter(({ path }) => path !== missing);
    if (rest.length === questions.length) throw error;
    return inspectHostPaths(engine, tools, rest);
  }
  const output = await helper
    .run("the sizes of the host's folders", questions.map(describing).join("\n"))
    .finally(() => helper.remove());
  return new Map(
    linesOf(output).map((line, index) => {
      const [type = "", owner = "", mode = "", inode = "", bytes] = line.split("|");
      const isFile = type.startsWith("regular");
      const found = { isFile, owner, mode, inode, isSpecial: !isFile && type !== "directory", bytes: Number(bytes) };
      return [questions[index]?.path ?? "", found];
    }),
  );
}

function describing({ countUpTo, excluded }: HostPathQuestion, index: number): string {
  const root = `/host/${index}`;
  // Once awk has left, the others end too, so a library of films is not walked to its end.
  const count = `find ${root} ${skipping(root, excluded)} -type f -print0 2>/dev/null | xargs -0r stat -c %s 2>/dev/null |
    awk '{ sum += $1; if (sum > ${countUpTo}) exit } END { printf "%.0f", sum }'`;
  return `echo "$(stat -c '%F|%u:%g|%a|%i' ${root})|$(${countUpTo === undefined ? "echo 0" : count})"`;
}

/** The path itself if it exists, or else the nearest folder above it that does. */
export async function nearestExisting(engine: Engine, tools: VolumeTools, path: string): Promise<string> {
  const exists = path === "/" || (await inspectHostPaths(engine, tools, [{ path }])).size > 0;
  return exists ? path : nearestExisting(engine, tools, posix.dirname(path));
}

/** Makes an empty file or folder. Docker makes a folder for a missing file, so an empty one may be in the way of a file. */
export async function createHostPath(
  engine: Engine,
  tools: VolumeTools,
  path: string,
  { isFile, owner, mode }: PathShape,
): Promise<void> {
  const above = await nearestExisting(engine, tools, posix.dirname(path));
  const target = shellQuote(posix.join("/host", posix.relative(above, path)));
  const create = isFile
    ? `mkdir -p "$(dirname ${target})"; [ ! -d ${target} ] || rmdir ${target}; touch ${target}`
    : `mkdir -p ${target}`;
  const helper = await Helper.start(engine, tools.project, tools.image, {
    mounts: [{ source: above, target: "/host" }],
  });
  try {
    await helper.run(
      `${path} to be made`,
      `${create}; chown ${shellQuote(owner)} ${target}; chmod ${shellQuote(mode)} ${target}`,
    );
  } catch (error) {
    if (!(error instanceof ExitError)) throw error;
    const message = `cannot make the ${isFile ? "file" : "folder"} ${path} on the engine's host`;
    throw new HomeportError({ message, hint: error.stderr.trim() });
  } finally {
    await helper.remove();
  }
}

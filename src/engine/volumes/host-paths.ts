// The files and folders on the engine's host that bind mounts lead to. They are reached through containers, since that host may be
// another machine.

import { posix } from "node:path";
import pLimit from "p-limit";
import { ExitError } from "../../command/errors.ts";
import { linesOf } from "../../command/parsers/json.ts";
import { HomeportError } from "../../core/problem.ts";
import { shellCommand } from "../../core/shell.ts";
import { shellScript } from "../../core/shell-script.ts";
import type { Engine } from "../docker/engine.ts";
import { missingPathIn } from "../docker/errors.ts";
import { Helper } from "./helper.ts";
import { skipping } from "./patterns.ts";
import type { VolumeTools } from "./tools.ts";

const COUNT_BYTES = shellScript("scripts/count-bytes.sh", import.meta.url);
const CREATE_PATH = shellScript("scripts/create-path.sh", import.meta.url);
/** Over SSH each command may be a session, and sshd allows ten. */
const AT_ONCE = 4;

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
  const mounts = questions.map(({ path }, index) => ({ source: path, target: mountPoint(index), readOnly: true }));
  let helper: Helper;
  try {
    helper = await Helper.start(engine, tools.project, tools.image, { mounts });
  } catch (error) {
    const missing = missingPathIn(error);
    const rest = questions.filter(({ path }) => path !== missing);
    if (rest.length === questions.length) throw error;
    return inspectHostPaths(engine, tools, rest);
  }
  return describe(helper, questions).finally(() => helper.remove());
}

function mountPoint(index: number): string {
  return `/host/${index}`;
}

async function describe(helper: Helper, questions: readonly HostPathQuestion[]): Promise<Map<string, HostPath>> {
  const stat = ["stat", "-c", "%F|%u:%g|%a|%i", ...questions.map((_, index) => mountPoint(index))];
  const [output, sizes] = await Promise.all([
    helper.run("the host's folders", stat),
    pLimit(AT_ONCE).map(questions, (question, index) => countBytes(helper, question, mountPoint(index))),
  ]);
  const lines = linesOf(output);
  return new Map(questions.map(({ path }, index) => [path, { ...parseStat(lines[index]), bytes: sizes[index] ?? 0 }]));
}

function parseStat(line = ""): Omit<HostPath, "bytes"> {
  const [type = "", owner = "", mode = "", inode = ""] = line.split("|");
  const isFile = type.startsWith("regular");
  return { isFile, owner, mode, inode, isSpecial: !isFile && type !== "directory" };
}

async function countBytes(
  helper: Helper,
  { path, countUpTo, excluded }: HostPathQuestion,
  root: string,
): Promise<number> {
  if (countUpTo === undefined) return 0;
  const command = shellCommand(COUNT_BYTES, countUpTo, root, ...skipping(root, excluded));
  return Number((await helper.run(`the size of ${path}`, command)).stdout);
}

/** The path itself if it exists, or else the nearest folder above it that does. */
export async function nearestExisting(engine: Engine, tools: VolumeTools, path: string): Promise<string> {
  const exists = path === "/" || (await inspectHostPaths(engine, tools, [{ path }])).size > 0;
  return exists ? path : nearestExisting(engine, tools, posix.dirname(path));
}

/** Makes an empty file or folder. */
export async function createHostPath(
  engine: Engine,
  tools: VolumeTools,
  path: string,
  { isFile, owner, mode }: PathShape,
): Promise<void> {
  const above = await nearestExisting(engine, tools, posix.dirname(path));
  const target = posix.join("/host", posix.relative(above, path));
  const kind = isFile ? "file" : "folder";
  const helper = await Helper.start(engine, tools.project, tools.image, {
    mounts: [{ source: above, target: "/host" }],
  });
  try {
    await helper.run(`${path} to be made`, shellCommand(CREATE_PATH, kind, target, owner, mode));
  } catch (error) {
    if (!(error instanceof ExitError)) throw error;
    const message = `cannot make the ${kind} ${path} on the engine's host`;
    throw new HomeportError({ message, hint: error.stderr.trim() });
  } finally {
    await helper.remove();
  }
}

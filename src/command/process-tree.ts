import { readdirSync, readFileSync } from "node:fs";
import { execaSync } from "execa";
import { onExit } from "signal-exit";
import { groupBy } from "../core/data.ts";
import { pollUntil } from "../core/poll.ts";

const GRACE = 2000;
/** Linux names a script's process after the script, and macOS after its shell. */
const LAUNCHER = /^pulumi-resource|(^|\/)(ba|da|z)?sh$/;

interface Process {
  readonly pid: number;
  readonly parent: number;
  readonly name: string;
}

/**
 * Ends a process and all that it started: politely, then by force. A process group would be simpler, but would cut
 * the child off from the terminal, where ssh asks for passphrases and Ctrl-C arrives.
 */
export async function endProcessTree(root: number): Promise<void> {
  let remaining = signalProcessTree(root, "SIGTERM");
  const haveEnded = (): boolean => {
    const alive = new Set(liveProcesses().map(({ pid }) => pid));
    remaining = remaining.filter((pid) => alive.has(pid));
    return remaining.length === 0;
  };
  await pollUntil(haveEnded, { interval: 10, timeout: GRACE });
  for (const pid of remaining) signalProcessTree(pid, "SIGKILL");
}

/** Signals a process tree when this process exits or is told to. Returns the function that calls this off. */
export function endWithThisProcess(root: number): () => void {
  return onExit(() => void signalProcessTree(root, "SIGTERM"));
}

export function isAlive(pid: number): boolean {
  if (process.platform === "linux") return parseRows([rowFromProc(String(pid))]).length > 0;
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EPERM";
  }
}

/** The process that had this one started, past any launcher scripts in between. */
export function launchedBy(): number {
  const all = new Map(liveProcesses().map((one) => [one.pid, one]));
  let ancestor = all.get(process.ppid);
  while (ancestor && LAUNCHER.test(ancestor.name)) ancestor = all.get(ancestor.parent);
  return ancestor?.pid ?? process.ppid;
}

function signalProcessTree(root: number, signal: NodeJS.Signals): number[] {
  const children = groupBy(liveProcesses(), ({ parent }) => String(parent));
  const tree = [root];
  for (const pid of tree) tree.push(...(children.get(String(pid)) ?? []).map((child) => child.pid));
  return tree.filter((pid) => {
    try {
      return process.kill(pid, signal);
    } catch {
      return false;
    }
  });
}

function liveProcesses(): Process[] {
  if (process.platform !== "linux") return parseRows(rowsFromPs());
  const pids = readdirSync("/proc").filter((entry) => /^\d+$/.test(entry));
  return parseRows(pids.map(rowFromProc));
}

/** A row has the id, the state, the parent's id and the name. A zombie has ended. */
function parseRows(rows: readonly string[]): Process[] {
  return rows.flatMap((row) => {
    const [, pid, state = "Z", parent, name = ""] = /^\s*(\d+)\s+(\S+)\s+(\d+)\s+(.*)$/s.exec(row) ?? [];
    return state.startsWith("Z") ? [] : [{ pid: Number(pid), parent: Number(parent), name }];
  });
}

function rowFromProc(pid: string): string {
  try {
    return readFileSync(`/proc/${pid}/stat`, "utf8").replace(/^(\d+) \((.*)\) (\S+) (\d+).*$/s, "$1 $3 $4 $2");
  } catch {
    return "";
  }
}

function rowsFromPs(): string[] {
  return execaSync("ps", ["-A", "-o", "pid=,state=,ppid=,comm="], { reject: false, lines: true }).stdout ?? [];
}

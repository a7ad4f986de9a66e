import { readdirSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { execaSync } from "execa";
import { onExit } from "signal-exit";
import { groupBy } from "../core/data.ts";

const GRACE = 2000;

interface Process {
  readonly pid: number;
  readonly parent: number;
}

/**
 * Ends a process and all that it started: politely, then by force. A process group would be simpler, but would cut
 * the child off from the terminal, where ssh asks for passphrases and Ctrl-C arrives.
 */
export async function endProcessTree(root: number): Promise<void> {
  let remaining = signalProcessTree(root, "SIGTERM");
  for (const deadline = Date.now() + GRACE; remaining.length > 0 && Date.now() < deadline; ) {
    await sleep(10);
    const alive = new Set(liveProcesses().map(({ pid }) => pid));
    remaining = remaining.filter((pid) => alive.has(pid));
  }
  for (const pid of remaining) signalProcessTree(pid, "SIGKILL");
}

/** Signals a process tree when this process exits or is told to. Returns the function that calls this off. */
export function endWithThisProcess(root: number): () => void {
  return onExit(() => void signalProcessTree(root, "SIGTERM"));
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
  const rows = process.platform === "linux" ? rowsFromProc() : rowsFromPs();
  return rows.flatMap((row) => {
    const [pid, state, parent] = row.trim().split(/\s+/);
    return parent === undefined || state?.startsWith("Z") ? [] : [{ pid: Number(pid), parent: Number(parent) }];
  });
}

function rowsFromProc(): string[] {
  return readdirSync("/proc")
    .filter((entry) => /^\d+$/.test(entry))
    .map((pid) => {
      try {
        return readFileSync(`/proc/${pid}/stat`, "utf8").replace(/\(.*\)/s, "");
      } catch {
        return "";
      }
    });
}

function rowsFromPs(): string[] {
  return execaSync("ps", ["-A", "-o", "pid=,state=,ppid="], { reject: false, lines: true }).stdout ?? [];
}

import { spawn } from "node:child_process";
import { closeSync, existsSync, openSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pollUntil } from "../src/core/poll.ts";

const STOP_DEADLINE = 40_000;

/** A background process that outlives the command that started it, known by a file in `folder`. */
export class Daemon {
  readonly log: string;
  readonly #record: string;

  constructor(folder: string, name: string) {
    this.log = join(folder, `${name}.log`);
    this.#record = join(folder, `${name}.process`);
  }

  /** Unless it is `detached`, it stays in this process's group, and ends when that is signalled. */
  start([program = "", ...args]: readonly string[], { env = process.env, detached = true } = {}): void {
    const log = openSync(this.log, "w");
    const child = spawn(program, args, { env, cwd: "/", detached, stdio: ["ignore", log, log] });
    closeSync(log);
    child.unref();
    writeFileSync(this.#record, `${child.pid} ${startTime(child.pid ?? 0)}`);
  }

  /** Its process id, if it is alive. The start time tells it from a stranger that has since got the same id. */
  get pid(): number | undefined {
    if (!existsSync(this.#record)) return undefined;
    const [pid, started] = readFileSync(this.#record, "utf8").split(" ");
    return startTime(Number(pid)) === started ? Number(pid) : undefined;
  }

  signal(signal: NodeJS.Signals): void {
    const { pid } = this;
    if (pid) process.kill(pid, signal);
  }

  async stop(): Promise<void> {
    this.signal("SIGTERM");
    await pollUntil(() => !this.pid, { interval: 50, timeout: STOP_DEADLINE });
    this.signal("SIGKILL");
    rmSync(this.#record, { force: true });
  }
}

function startTime(pid: number): string | undefined {
  try {
    const [state, ...fields] = readFileSync(`/proc/${pid}/stat`, "utf8")
      .replace(/^.*\) /s, "")
      .split(" ");
    return state === "Z" ? undefined : fields[18];
  } catch {
    return undefined;
  }
}

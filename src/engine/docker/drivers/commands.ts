import { ExitError } from "../../../command/errors.ts";
import type { Wait } from "../../../core/deadline.ts";
import { shellScript } from "../../../core/shell-script.ts";
import type { DockerApi, Driver, Finished, Streams, Work } from "../api.ts";
import type { Client } from "./client.ts";
import { runOptions } from "./containers.ts";
import type { EngineSocket } from "./socket.ts";

/** Docker's client would act on these itself, so their values are passed as arguments. */
const READ_BY_CLIENT = /^(DOCKER_|SSH_|LD_|GO|PATH$|HOME$|TMPDIR$)|_PROXY$/i;
/** Linux counts a process's time in hundredths of a second. */
const CLOCK_TICK = 10;
const WORK_DONE = shellScript("work-done.sh", import.meta.url);
const END_COMMAND = shellScript("end-command.sh", import.meta.url);

/** The calls that run a command in a container. */
export function commandDriver(
  client: Client,
  socket: EngineSocket,
  isPodman: (wait: Wait) => Promise<boolean>,
): Pick<Driver<DockerApi>, "exec" | "run" | "check" | "workDone" | "endCommand"> {
  const { container: containers } = client.docker;

  async function check(wait: Wait, container: string, words: readonly string[]): Promise<Finished> {
    // A check's time is its whole time, so nothing counts as progress.
    const fixed = { signal: wait.signal, progressed() {} };
    // Podman may end a command's output before it knows the exit code, and the command would then be run twice.
    const direct = socket.path && !(await isPodman(fixed)) && (await socket.exec(fixed, container, words));
    if (direct) return direct;
    const [command = "", ...args] = words;
    try {
      const { stdout, stderr } = await client.run(fixed, containers.exec({ container, command, args }));
      return { exitCode: 0, output: stdout + stderr };
    } catch (error) {
      if (error instanceof ExitError) return { exitCode: error.exitCode, output: error.stdout + error.stderr };
      throw error;
    }
  }

  async function runScript(wait: Wait, container: string, script: string, argument: string): Promise<string> {
    const { exitCode, output } = await check(wait, container, ["sh", "-c", script, "sh", argument]);
    if (exitCode !== 0) throw new ExitError("sh", exitCode, "", output);
    return output;
  }

  return {
    exec(wait, container, { command: [command = "", ...args], env = {}, ...settings }, task) {
      // A value may be a secret, which anyone on this machine could read in an argument.
      const inherited = Object.entries(env).filter(([name]) => !READ_BY_CLIENT.test(name));
      const flags = Object.entries(env).map(([name, value]) => (READ_BY_CLIENT.test(name) ? `${name}=${value}` : name));
      const interactive = task.stdin !== undefined;
      const exec = containers.exec({ ...settings, container, interactive, env: flags, command, args });
      return client.run(wait, exec, { ...streamsOf(task), env: Object.fromEntries(inherited) });
    },

    run(wait, settings, task) {
      // As the first process, a shell would ignore the signal that Docker's client passes on.
      const run = containers.run({ ...runOptions(settings), sigProxy: false, interactive: task.stdin !== undefined });
      return client.run(wait, run, streamsOf(task));
    },

    check,

    async workDone(wait, container, variable = "") {
      return parseWork(await runScript(wait, container, WORK_DONE, variable));
    },

    async endCommand(wait, container, variable) {
      await runScript(wait, container, END_COMMAND, variable);
    },
  };
}

function streamsOf({ stdin, stdout, onLine }: Streams): Streams {
  return { stdin, stdout, onLine };
}

/** From the files `stat` and `io` of some processes. Both count the children that have ended. */
function parseWork(text: string): Work {
  const sum = (numbers: readonly (string | undefined)[]): number => numbers.reduce((all, one) => all + Number(one), 0);
  // After the name come the state and ten numbers, and then the four times.
  const ticks = [...text.matchAll(/^\d+ \(.*\)(?: \S+){11} (\d+) (\d+) (\d+) (\d+) /gm)].flatMap((match) =>
    match.slice(1),
  );
  const bytes = [...text.matchAll(/^(?:rchar|wchar|read_bytes): (\d+)$/gm)].map(([, count]) => count);
  return { milliseconds: sum(ticks) * CLOCK_TICK, bytes: sum(bytes) };
}

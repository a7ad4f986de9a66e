import { existsSync, readdirSync, readFileSync } from "node:fs";
import fc from "fast-check";
import { expect } from "vitest";

/** LAB_FAULTS says how many rounds there are, and LAB_SEED at which points they are interrupted. */
export function seededPoints() {
  return fc.sample(fc.noBias(fc.record({ step: fc.nat(99), delay: fc.nat(250) })), {
    seed: Number(process.env.LAB_SEED ?? 1),
    numRuns: Number(process.env.LAB_FAULTS ?? 4),
  });
}

/** Waits until a command's log has this many matches. */
export function untilLogged(log, pattern, count) {
  const hasReached = () => existsSync(log) && readFileSync(log, "utf8").match(pattern)?.length >= count;
  return expect.poll(hasReached, { timeout: 120_000, interval: 20 }).toBe(true);
}

/** The dynamic provider among a process's descendants. Its launcher script stands between it and Pulumi. */
function providerUnder(pid) {
  const children = readdirSync(`/proc/${pid}/task`).flatMap((task) =>
    readFileSync(`/proc/${pid}/task/${task}/children`, "utf8").split(" ").filter(Boolean),
  );
  const isProvider = (child) => readFileSync(`/proc/${child}/cmdline`, "utf8").includes("dynamic-provider");
  const launcher = children.find((child) => readFileSync(`/proc/${child}/cmdline`, "utf8").includes("pulumi-resource"));
  return Number(children.find(isProvider) ?? providerUnder(launcher));
}

const restart = (engine) => () => engine.stop().then(() => engine.start());

/** By name, what can happen to a `pulumi` process that leads a group of its own. */
export const pulumiFaults = (engine) => ({
  "Ctrl-C": (pid) => process.kill(-pid, "SIGINT"),
  "kill -9 of Pulumi": (pid) => process.kill(pid, "SIGKILL"),
  "kill -9 of the provider": (pid) => process.kill(providerUnder(pid), "SIGKILL"),
  "a restart of the engine": restart(engine),
});

/** The same for a `homeport` process. */
export const commandFaults = (engine) => ({
  "Ctrl-C": (pid) => process.kill(-pid, "SIGINT"),
  "kill -9": (pid) => process.kill(pid, "SIGKILL"),
  "a restart of the engine": restart(engine),
  SIGTERM: (pid) => process.kill(pid, "SIGTERM"),
});

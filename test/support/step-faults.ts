// Makes one step of an operation fail, or has the process die right after it, and checks what is left.
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { once } from "../../src/core/data.ts";
import { HomeportError } from "../../src/core/problem.ts";
import { BRIEF } from "../../src/engine/docker/limits.ts";
import { ofKind } from "../../src/engine/locking/records.ts";
import { recoverIfInterrupted } from "../../src/operations/journal/locked.ts";
import { ledger } from "./ledger.ts";
import { run } from "./run.ts";

const KINDS = ["fail", "kill"];
const TITLES = {
  orchestrator: {
    stop: (_, name) => `stop ${name}`,
    deploy: ({ unit }) => `deploy ${unit.name}`,
    putBack: (_, { name }) => `put back ${name}`,
  },
  storage: {
    createBeside: () => "create a copy",
    pause: () => "pause",
    unpause: () => "unpause",
    remove: () => "delete volumes",
  },
  files: { archive: () => "archive", replace: () => "overwrite", replaceWithCopyOf: () => "copy" },
  openSpool: { fill: () => "pack", archive: () => "archive" },
  access: { dump: () => "dump", load: () => "load" },
  pulumi: { update: (kind) => (kind === "preview" ? undefined : `pulumi ${kind}`) },
  config: { set: () => "set config", remove: () => "remove config" },
  records: { add: (_, kind, { step }) => (kind === "step" && step.kind === "commit" ? "commit" : undefined) },
};

/**
 * Wraps a context, so that `faults[title]` happens the first time that its step is reached. "fail" is in place of the step.
 * "kill" is right after it, and from then on nothing reaches the engine or Pulumi. A function is run right after it.
 */
export function withFaults(context, faults) {
  const pending = new Map(Object.entries(faults));
  const trace = { steps: [], isKilled: false };
  const die = () => {
    throw new HomeportError({ message: "killed" });
  };
  const call = async (title, work) => {
    if (trace.isKilled) die();
    if (title && !trace.steps.includes(title)) trace.steps.push(title);
    const fault = pending.get(title);
    pending.delete(title);
    if (fault === "fail") throw new HomeportError({ message: `${title} failed on purpose` });
    const result = await work();
    if (typeof fault === "function") await fault();
    if (fault !== "kill") return result;
    trace.isKilled = true;
    if (title.startsWith("pulumi")) context.pulumi.isLocked = true;
    return die();
  };
  const wrap = (target, part) =>
    new Proxy(target, {
      get(_, key) {
        const value = target[key];
        if (typeof value !== "function") return key in TITLES && value ? wrap(value, key) : value;
        return async (...args) => {
          const result = await call(TITLES[part][key]?.(...args), () => value.apply(target, args));
          return key in TITLES && result ? wrap(result, key) : result;
        };
      },
    });
  const faulty = {
    ...context,
    orchestrator: wrap(context.orchestrator, "orchestrator"),
    pulumi: wrap(context.pulumi, "pulumi"),
  };
  return { faulty, trace };
}

/** The test's process lives on, so its lock is handed to one that has ended. */
async function orphanLock({ orchestrator: { records }, plan: { project } }) {
  const ended = run(["true"]);
  await ended;
  for (const { name, data } of ofKind(await records.list(project), "lock")) {
    await records.add(project, "lock", { ...data, pid: ended.pid });
    await records.remove([name]);
  }
}

/** Has an operation die right after a step, and the next command put that right. */
export async function killedAt(stack, step, operation) {
  const context = await stack.context();
  await expect(operation(withFaults(context, { [step]: "kill" }).faulty)).rejects.toThrow("killed");
  await orphanLock(context);
  await stack.run((next) => recoverIfInterrupted(next, stack.name));
}

/** Reads and writes the ledger's rows and the app's file, on either orchestrator. */
export function dataOf(stack) {
  const connect = once(() => stack.selected.connect());
  const exec = async (service, script) => {
    const { engine } = await connect();
    const { id } = (await engine.listContainers()).find(
      (one) => one.project === stack.name && one.service === service && one.state === "running",
    );
    const { stdout } = await engine.docker.exec(
      id,
      { command: ["sh", "-c", script] },
      { title: "a test", silence: BRIEF },
    );
    return stdout.trimEnd();
  };
  return {
    write: (text) =>
      Promise.all([exec("ledger", `echo ${text} > /data/rows`), exec("app", `echo ${text} > /files/file`)]),
    read: async () => (await exec("app", "cat /ledger/rows /files/file /ledger/version")).split("\n"),
  };
}

/** `scenario.steps` are the operation's, and `scenario.undoSteps` those that undo it after `scenario.lateStep` has failed. */
export function allFaultsOf({ steps, undoSteps = [], lateStep }) {
  return [
    ...steps.flatMap((step) => KINDS.map((kind) => ({ [step]: kind }))),
    ...undoSteps.map((step) => ({ [lateStep]: "fail", [step]: "kill" })),
  ];
}

function titleOf(faults) {
  const named = Object.entries(faults).map(
    ([step, fault]) => `${fault === "fail" ? "failing" : "killed after"} "${step}"`,
  );
  return named.join(", then ") || "with no fault";
}

/**
 * Returns the function that runs the scenario's operation with some faults, and checks what is left. `scenario.prepare` returns
 * the operation, and what the data is once that has taken effect.
 */
export async function deployLedger(stack, { steps, finalFrom, prepare }) {
  const data = dataOf(stack);
  const state = { version: 1 };
  await stack.write(ledger(1)).up();

  return async function expectSurvival(faults) {
    const title = titleOf(faults);
    await data.write("today");
    const { operation, done = ["today", "today", String(state.version)] } = await prepare(stack, data, state);
    const before = ["today", "today", String(state.version)];
    const config = stack.selected.config;
    const context = await stack.context();
    const { faulty, trace } = withFaults(context, faults);
    const failure = await operation(faulty).then(
      () => undefined,
      (error) => error,
    );
    if (Object.keys(faults).length === 0) expect([failure, trace.steps], title).toEqual([undefined, steps]);
    else
      expect([failure, trace.steps], title).toEqual([
        expect.any(HomeportError),
        expect.arrayContaining(Object.keys(faults)),
      ]);
    if (trace.isKilled) {
      await orphanLock(context);
      expect((await stack.status()).operation.state, title).toMatch(/interrupted|killed/);
      await stack.run((next) => recoverIfInterrupted(next, stack.name));
    }
    const isFinal = !failure || Object.entries(faults).some(([step, fault]) => finalFrom?.(step, fault));
    state.version = Number((isFinal ? done : before)[2]);
    stack.write(ledger(state.version));

    expect(await data.read(), title).toEqual(isFinal ? done : before);
    const { ok, operation: left } = await stack.status();
    const scratch = await context.orchestrator.engine.docker.listContainers({
      label: `homeport.scratch=${stack.name}`,
    });
    expect([ok, left, stack.standIn.isLocked, scratch], title).toEqual([true, undefined, false, []]);
    if (isFinal) await stack.up();
    else expect([stack.selected.config, await stack.pending()], title).toEqual([config, []]);
  };
}

/** One stack on a real engine, and a test for each of `cases`. With LAB_STEPS=all, there is one for every fault. */
export function stepFaults(title, makeStack, scenario, cases) {
  describe(title, { concurrent: true }, () => {
    let stack, expectSurvival;
    beforeAll(async () => {
      stack = await makeStack();
      expectSurvival = await deployLedger(stack, scenario);
    });
    afterAll(() => stack.discard());

    for (const faults of [{}, ...(process.env.LAB_STEPS === "all" ? allFaultsOf(scenario) : cases)]) {
      test(`${titleOf(faults)}: the data is there, and the services run`, { concurrent: false }, () =>
        expectSurvival(faults),
      );
    }
  });
}

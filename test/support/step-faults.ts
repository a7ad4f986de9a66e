// Makes one step of an operation fail, or has the process die right after it, and checks what is left.
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { HomeportError } from "../../src/core/problem.ts";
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
  const exec = async (service, script) => {
    const id = await stack.docker(["ps", "--quiet", `--filter=name=^${stack.name}[-_]${service}[-.]`]);
    return stack.docker(["exec", id, "sh", "-ec", script]);
  };
  return {
    write: (text) =>
      Promise.all([exec("ledger", `echo ${text} > /data/rows`), exec("app", `echo ${text} > /files/file`)]),
    read: async () => (await exec("app", "cat /ledger/rows /files/file /ledger/version")).split("\n"),
  };
}

/**
 * One stack, and a test for each fault. `scenario.steps` are the operation's, and `scenario.undoSteps` those that undo it after
 * `scenario.lateStep` has failed. `prepare` returns the function that runs it, and what the data is once it has taken effect.
 * `scenario.likeRestore` are the steps that run a restore's code, and fail only with LAB_STEPS=all.
 * `scenario.cases` are the faults to try in place of them all, for an orchestrator that is slow to start a service.
 */
export function stepFaults(title, makeStack, scenario) {
  const { steps, undoSteps = [], likeRestore = [], lateStep, finalFrom, prepare } = scenario;
  const tried = steps.filter((step) => process.env.LAB_STEPS === "all" || !likeRestore.includes(step));
  const cases = scenario.cases ?? [
    ...tried.flatMap((step) => KINDS.map((kind) => ({ [step]: kind }))),
    ...undoSteps.map((step) => ({ [lateStep]: "fail", [step]: "kill" })),
  ];

  describe(title, { concurrent: true }, () => {
    let stack, data;
    const state = { version: 1 };
    beforeAll(async () => {
      stack = await makeStack();
      data = dataOf(stack);
      await stack.write(ledger(1)).up();
    });
    afterAll(() => stack.discard());

    const attempt = async (faults) => {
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
      if (trace.isKilled) {
        await orphanLock(context);
        expect((await stack.status()).operation.state).toMatch(/interrupted|killed/);
        await stack.run((next) => recoverIfInterrupted(next, stack.name));
      }
      const isFinal = !failure || Object.entries(faults).some(([step, fault]) => finalFrom?.(step, fault));
      state.version = Number((isFinal ? done : before)[2]);
      stack.write(ledger(state.version));

      expect(await data.read()).toEqual(isFinal ? done : before);
      const { ok, operation: left } = await stack.status();
      expect([ok, left, stack.standIn.isLocked]).toEqual([true, undefined, false]);
      expect(await stack.docker(["ps", "-aq", `--filter=label=homeport.scratch=${stack.name}`])).toBe("");
      if (isFinal) await stack.up();
      else expect([stack.selected.config, await stack.pending()]).toEqual([config, []]);
      return { failure, trace };
    };

    test("with no fault, it takes just these steps", { concurrent: false }, async () => {
      const { failure, trace } = await attempt({});
      expect([failure, trace.steps]).toEqual([undefined, steps]);
    });

    for (const faults of cases) {
      const name = Object.entries(faults).map(
        ([step, fault]) => `${fault === "fail" ? "failing" : "killed after"} "${step}"`,
      );
      test(`${name.join(", then ")}: the data is there, and the services run`, { concurrent: false }, async () => {
        const { failure, trace } = await attempt(faults);
        expect(trace.steps).toEqual(expect.arrayContaining(Object.keys(faults)));
        expect(failure).toBeInstanceOf(HomeportError);
      });
    }
  });
}

// The dynamic provider behind every resource. Pulumi's provider process loads this module by name at call time.

import type { dynamic } from "@pulumi/pulumi";
import { canonical } from "../core/data.ts";
import { mask } from "../core/mask.ts";
import { messageOf } from "../core/problem.ts";
import { RolledBack } from "../engine/orchestrator.ts";
import { announceFailure, configure, contextFor, UNKNOWN } from "./context.ts";
import { assertEngineIs } from "./engine-identity.ts";
import { withHeartbeat } from "./heartbeat.ts";
import { FORMAT, openState } from "./kinds/index.ts";
import { type Context, FAILED, type Inputs, type State } from "./kinds/kind.ts";

/** Masks secrets in whatever goes wrong. Pulumi's host also prints `${error}: ${error.stack}`, which is kept to one line. */
async function guarded<T>(work: () => Promise<T>, details?: (message: string) => object): Promise<T> {
  try {
    return await withHeartbeat(work);
  } catch (error) {
    announceFailure(error);
    const message = mask(messageOf(error));
    throw Object.assign(
      new Error(message),
      { stack: message.split("\n")[0], toString: () => "homeport" },
      error instanceof RolledBack ? {} : details?.(message),
    );
  }
}

/** The engine that the inputs lead to, once it is known to be the one that the resource is on. */
async function reach(inputs: Inputs, state: State | undefined): Promise<Context> {
  const context = await contextFor(inputs);
  await assertEngineIs(context.engine, state?.engine);
  return context;
}

/** Does work on a resource's engine, under its project's lock. */
async function changing<T>(
  inputs: Inputs,
  state: State | undefined,
  work: (context: Context) => Promise<T>,
): Promise<T> {
  const context = await guarded(() => reach(inputs, state));
  const release = await guarded(() => context.locks.acquire(inputs.project));
  return work(context).finally(release);
}

function apply(news: State, olds?: State): Promise<State> {
  return changing(openState(news).inputs, olds, (context) => applyOn(context, news, olds));
}

function applyOn(context: Context, news: State, olds: State | undefined): Promise<State> {
  const { kind, inputs } = openState(news);
  const previous = olds && openState(olds).inputs;
  let engine = olds?.engine;
  const work = async (): Promise<State> => {
    const identified = context.engine.identity().then((identity) => (engine = identity));
    const applied = kind.apply(context, inputs, previous, olds?.memo);
    await Promise.allSettled([identified, applied]);
    return canonical({ ...inputs, format: FORMAT, memo: await applied, engine: await identified });
  };
  // With these details Pulumi keeps track of what a failure left behind. A refresh forgets the reasons, so the status
  // is what makes the next run try again. Without them, as after a rollback, it keeps the old state.
  return guarded(work, (message) => ({
    id: kind.id(inputs),
    properties: canonical({ ...news, format: FORMAT, engine, status: FAILED }),
    reasons: [message],
  }));
}

export const provider: dynamic.ResourceProvider<State, State> = {
  configure: async (request) => configure(request),

  async check(olds, news) {
    const { kind, inputs } = openState(news);
    const reason = olds.kind === news.kind ? kind.refusal?.(openState(olds).inputs, inputs) : undefined;
    return { inputs: news, failures: reason ? [{ property: "", reason }] : [] };
  },

  // With `changes` left out, Pulumi compares the inputs itself, and shows just the properties that differ.
  async diff(id, olds, news) {
    const { kind, inputs } = openState(news);
    if (olds.engine && inputs.host !== UNKNOWN) await guarded(() => reach(inputs, olds));
    return kind.id(inputs) === id ? {} : { changes: true, replaces: ["project"] };
  },

  async create(news) {
    const { kind, inputs } = openState(news);
    return { id: kind.id(inputs), outs: await apply(news) };
  },

  update: async (_id, olds, news) => ({ outs: await apply(news, olds) }),

  read: (id, state = {} as State) =>
    guarded(async () => {
      const { kind, inputs, memo } = openState(state);
      // Looking does no harm, so it need not wait to learn whose engine this is.
      const [observed] = await Promise.all([
        contextFor(inputs).then((context) => kind.observe(context, inputs, memo)),
        reach(inputs, state),
        contextFor(inputs).then(({ locks }) => locks.assertSettled(inputs.project)),
      ]);
      const seen = canonical(observed);
      return seen
        ? { id, inputs: { ...seen }, props: canonical({ ...seen, format: FORMAT, engine: state.engine, memo }) }
        : { id: "" };
    }),

  delete: (_id, state) =>
    guarded(async () => {
      const { kind, inputs } = openState(state);
      return changing(inputs, state, (context) => kind.remove(context, inputs));
    }),
};

// The dynamic provider behind every resource. Pulumi's provider process loads this module by name at call time.
import type { dynamic } from "@pulumi/pulumi";
import { canonical } from "../core/data.ts";
import { HomeportError, messageOf } from "../core/problem.ts";
import { redactor } from "../core/redact.ts";
import { RolledBack } from "../engine/orchestrator.ts";
import { valuesToMask } from "../stack/variables.ts";
import { assertBelongsTo } from "./belonging.ts";
import { configure, contextFor, UNKNOWN } from "./context.ts";
import { custom } from "./kinds/custom.ts";
import { fileSet } from "./kinds/file-set.ts";
import { type Context, FAILED, type Inputs, type Kind, type State } from "./kinds/kind.ts";
import { network } from "./kinds/network.ts";
import { service } from "./kinds/service.ts";
import { volume } from "./kinds/volume.ts";

/** The layout of a resource's outputs in state. */
const FORMAT = 1;
const KINDS: Readonly<Record<string, Kind<Inputs, unknown>>> = {
  service,
  job: service,
  files: fileSet,
  network,
  volume,
  custom,
};

function open({ __provider, format = FORMAT, engine: _, memo, ...inputs }: State): {
  kind: Kind<Inputs, unknown>;
  inputs: Inputs;
  memo: unknown;
} {
  const kind = KINDS[inputs.kind];
  if (kind && format <= FORMAT) return { kind, inputs, memo };
  throw new HomeportError({ message: "this stack was deployed by a newer homeport", hint: "Upgrade homeport." });
}

/** Masks secrets in whatever goes wrong. Pulumi's host prints `${error}: ${error.stack}`, so that is the message too. */
async function guarded<T>(
  states: readonly State[],
  work: () => Promise<T>,
  details?: (message: string) => object,
): Promise<T> {
  try {
    return await work();
  } catch (error) {
    const message = redactor(states.flatMap(({ secretValues = {} }) => valuesToMask(secretValues)))(messageOf(error));
    throw Object.assign(
      new Error(message),
      { stack: message, toString: () => "homeport" },
      error instanceof RolledBack ? {} : details?.(message),
    );
  }
}

/** The engine that the inputs lead to, once it is known to be the one that the resource is on. */
async function reach(inputs: Inputs, state: State | undefined): Promise<Context> {
  const context = await contextFor(inputs);
  await assertBelongsTo(context.engine, state?.engine);
  return context;
}

async function apply(news: State, olds?: State): Promise<State> {
  const { kind, inputs } = open(news);
  const previous = olds && open(olds).inputs;
  const context = await guarded([news], () => reach(inputs, olds));
  let engine = olds?.engine;
  const work = async (): Promise<State> => {
    const identified = context.engine.identity().then((identity) => (engine = identity));
    const applied = kind.apply(context, inputs, previous, olds?.memo);
    await Promise.allSettled([identified, applied]);
    return canonical({ ...inputs, format: FORMAT, memo: await applied, engine: await identified });
  };
  // With these details Pulumi keeps track of what a failure left behind. A refresh forgets the reasons, so the status
  // is what makes the next run try again. Without them, as after a rollback, it keeps the old state.
  return guarded([news, olds ?? news], work, (message) => ({
    id: kind.id(inputs),
    properties: canonical({ ...news, format: FORMAT, engine, status: FAILED }),
    reasons: [message],
  }));
}

export const provider: dynamic.ResourceProvider<State, State> = {
  configure: async (request) => configure(request),

  async check(olds, news) {
    const { kind, inputs } = open(news);
    const reason = olds.kind === news.kind ? kind.refusal?.(open(olds).inputs, inputs) : undefined;
    return { inputs: news, failures: reason ? [{ property: "", reason }] : [] };
  },

  // With `changes` left out, Pulumi compares the inputs itself, and shows just the properties that differ.
  async diff(id, olds, news) {
    const { kind, inputs } = open(news);
    if (olds.engine && inputs.host !== UNKNOWN) await guarded([news], () => reach(inputs, olds));
    return kind.id(inputs) === id ? {} : { changes: true, replaces: ["project"] };
  },

  async create(news) {
    const { kind, inputs } = open(news);
    return { id: kind.id(inputs), outs: await apply(news) };
  },

  update: async (_id, olds, news) => ({ outs: await apply(news, olds) }),

  read: (id, state = {} as State) =>
    guarded([state], async () => {
      const { kind, inputs, memo } = open(state);
      // Looking does no harm, so it need not wait to learn whose engine this is.
      const [observed] = await Promise.all([
        contextFor(inputs).then((context) => kind.observe(context, inputs, memo)),
        reach(inputs, state),
      ]);
      const seen = canonical(observed);
      return seen
        ? { id, inputs: { ...seen }, props: canonical({ ...seen, format: FORMAT, engine: state.engine, memo }) }
        : { id: "" };
    }),

  delete: (_id, state) =>
    guarded([state], async () => {
      const { kind, inputs } = open(state);
      return kind.remove(await reach(inputs, state), inputs);
    }),
};

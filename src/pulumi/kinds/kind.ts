import type { Network } from "../../command/parsers/docker.ts";
import { pick } from "../../core/data.ts";
import { masker } from "../../core/mask.ts";
import type { Engine, EngineIdentity, Volume } from "../../engine/docker/engine.ts";
import type { Orchestrator } from "../../engine/orchestrator.ts";
import { valuesToMask } from "../../stack/plan/variables.ts";
import type { ProviderLocks } from "../provider-locks.ts";

/** What every resource's inputs have. */
export interface Inputs {
  readonly kind: string;
  readonly project: string;
  /** A component's own. A whole program's is in its config, so that a new address is no change. */
  readonly host?: string;
  readonly swarm?: boolean;
  /** Always `ready` in a program. A refresh puts what it saw here, which is how drift comes to be in a diff. */
  readonly status: string;
  /** By variable. Each is a Pulumi secret. */
  readonly secretValues?: Readonly<Record<string, string>>;
  /** Of what it depends on outside its settings, by name. Secrets too, since a weak password can be guessed from one. */
  readonly fingerprints?: Readonly<Record<string, string>>;
}

/** A resource's outputs: its inputs, since `diff` and `update` are given only these, and a little more. */
export interface State extends Inputs {
  readonly __provider?: string;
  readonly format?: number;
  /** The one that it was deployed to. */
  readonly engine?: EngineIdentity;
  readonly memo?: unknown;
}

export const READY = "ready";
export const FAILED = "failed";
export const MISSING = "missing";

export interface Context {
  readonly engine: Engine;
  readonly orchestrator: Orchestrator;
  readonly locks: ProviderLocks;
  /** The engine as it was when a refresh began. */
  readonly seen: { networks(): Promise<Network[]>; volumes(): Promise<Volume[]> };
}

/** One kind of dynamic resource. `Memo` is what a deploy leaves in state for a later refresh to compare with. */
export interface Kind<I extends Inputs, Memo = undefined> {
  /** Names the thing on the engine. If this changes, the resource is replaced. */
  id(inputs: I): string;
  /** Creates or updates it, from whatever is there. */
  apply(context: Context, inputs: I, previous: I | undefined, memo: Memo | undefined): Promise<Memo>;
  /** The inputs that describe what is really there, or nothing if it is gone. */
  observe(context: Context, inputs: I, memo: Memo | undefined): Promise<I | undefined>;
  remove(context: Context, inputs: I): Promise<void>;
  /** A reason not to go from one to the other. It is asked in previews too. */
  refusal?(previous: I, inputs: I): string | undefined;
}

export function inputsOf({ __provider, format: _format, engine: _engine, memo: _memo, ...inputs }: State): Inputs {
  // State is the provider's only source of secrets, and has old ones that no config has any more. They may be still encrypted.
  const values = Object.entries(inputs.secretValues ?? {}).filter(([, value]) => typeof value === "string");
  const names = Object.values(pick<unknown>(inputs, ["project", "service", "key"])).map(String);
  masker.hide(valuesToMask(Object.fromEntries(values))).keep(names);
  return inputs;
}

/** Whether there are resources of a project. With `job`, whether that job has run. */
export function stateHas(state: readonly State[], project: string, job?: string): boolean {
  const isJob = (one: State): boolean => "service" in one && one.service === job && one.status === READY;
  return state.some((one) => one.project === project && (job === undefined || isJob(one)));
}

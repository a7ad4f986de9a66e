import { digest } from "../../core/data.ts";
import { inputsOf, READY, type State } from "../kinds/kind.ts";
import type { Checkpoint, StoredResource } from "./checkpoint.ts";

const STACK = "pulumi:pulumi:Stack";
const PROVIDER = "pulumi:providers:pulumi-nodejs";
const OWN_TYPE = /^pulumi-nodejs:dynamic\/homeport:(\w+)$/;

/** All that is stored of a resource that is simply there. Any other field, such as `taint`, may give Pulumi work to do. */
const ORDINARY_FIELDS = new Set([
  "urn",
  "id",
  "type",
  "custom",
  "parent",
  "provider",
  "aliases",
  "inputs",
  "outputs",
  "dependencies",
  "propertyDependencies",
  "additionalSecretOutputs",
  "created",
  "modified",
  "sourcePosition",
  "stackTrace",
]);

/** What a deploy has left in state, when every step of it has ended well. */
export interface LastDeploy {
  /** The stack's config at the time. */
  readonly config: Readonly<Record<string, unknown>>;
  /** What the program returned. */
  readonly outputs: unknown;
  /** By `resourceKey`. */
  readonly resources: ReadonlyMap<string, DeployedResource>;
}

interface DeployedResource {
  readonly state: State;
  /** The keys of those that it waits for. */
  readonly after: readonly string[];
}

export function resourceKey({ type, name }: { readonly type: string; readonly name: string }): string {
  return `${type} ${name}`;
}

/** Nothing, if the state is empty, has anything unfinished or failed, or has a resource that is not homeport's. */
export function lastDeployIn({ resources = [], pending_operations = [] }: Checkpoint): LastDeploy | undefined {
  const stack = resources.find(({ type }) => type === STACK);
  const provider = resources.find(({ type }) => type === PROVIDER);
  const others = resources.filter((one) => one !== stack && one !== provider);
  const isOrdinary = (resource: StoredResource): boolean =>
    Object.keys(resource).every((key) => ORDINARY_FIELDS.has(key));
  if (!stack || !provider || pending_operations.length > 0) return undefined;
  if (!resources.every(isOrdinary) || !others.every(isDeployed)) return undefined;

  const keys = new Map(others.map((one) => [one.urn, keyOf(one)]));
  const deployed = (one: StoredResource): DeployedResource => ({
    state: one.outputs as unknown as State,
    after: (one.dependencies ?? []).map((urn) => keys.get(urn) ?? urn),
  });
  return {
    // Pulumi gives a dynamic provider the whole config, beside inputs of its own, which have no namespace.
    config: Object.fromEntries(Object.entries(provider.inputs ?? {}).filter(([key]) => key.includes(":"))),
    outputs: stack.outputs,
    resources: new Map(others.map((one) => [keyOf(one), deployed(one)])),
  };
}

/** A refresh goes by the outputs, and a deploy without one by the inputs, so the two must say the same. */
function isDeployed({ type, inputs = {}, outputs = {} }: StoredResource): boolean {
  const settingsIn = (stored: object): string => digest(inputsOf(stored as State));
  return OWN_TYPE.test(type) && outputs.status === READY && settingsIn(inputs) === settingsIn(outputs);
}

function keyOf({ type, urn }: StoredResource): string {
  return resourceKey({
    type: OWN_TYPE.exec(type)?.[1] ?? "",
    name: urn.slice(urn.indexOf(`${type}::`) + type.length + 2),
  });
}

import { formatPath, isRecord, mapValues, valueAt } from "../../core/data.ts";
import { differences, type PropertyChange } from "../../core/differences.ts";
import type { Adoption } from "../../engine/orchestrator.ts";
import { SETUP_FILE } from "../../stack/plan/backups.ts";
import { MISSING } from "../kinds/kind.ts";
import { restoreNulls } from "../kinds/nulls.ts";
import { isSecretValue, type ResourceStep } from "./events.ts";

const ACTIONS = ["create", "update", "replace", "delete"] as const;

/** These say how a service is replaced, and a change to them replaces nothing. */
const POLICY = /^(startFirst|rollback|deadline|listens|afterStartOf|adapt)\b/;

/** The inputs that are maps of secrets. */
const SECRET_INPUTS = ["secretValues", "fingerprints"];

/** What happens to one resource. */
export interface Change {
  readonly action: (typeof ACTIONS)[number];
  /** `service`, `job`, `files`, `network`, `volume`, or a contributor's own, such as `gitlab-project`. */
  readonly kind: string;
  readonly name: string;
  /** What to call it, where its kind and name are only homeport's own bookkeeping. */
  readonly title?: string;
  /** A service that will be down for a while, or for good. */
  readonly interrupts: boolean;
  /** For one that is new to Pulumi, and that the engine has already. */
  readonly adoption?: Adoption;
  /** A volume that leaves the stack, and has vanished from the engine before that. */
  readonly hasVanished?: boolean;
  /** Empty when it is created or deleted. */
  readonly properties: readonly PropertyChange[];
}

/** Nothing for a step that changes nothing, or that is not about one of a stack's own resources. */
export function changeOf(step: ResourceStep): Change | undefined {
  const action = ACTIONS.find((one) => one === step.op);
  const resource = resourceOf(step);
  if (!action || !resource) return undefined;
  const before = step.old?.inputs;
  const after = step.new?.inputs;
  const isWhole = action === "create" || action === "delete";
  const properties = isWhole ? [] : restoreNulls(differences(masked(before), masked(after), []));
  properties.push(...SECRET_INPUTS.flatMap((input) => changedSecrets(step, input, properties)));
  const interrupts = resource.kind === "service" && stopsService(step, properties);
  const hasVanished = action === "delete" && before?.status === MISSING;
  const title = titleOf(resource.kind, after ?? before);
  return { action, ...resource, ...(title && { title }), interrupts, properties, ...(hasVanished && { hasVanished }) };
}

function stopsService(step: ResourceStep, properties: readonly PropertyChange[]): boolean {
  const isPolicyOnly = step.op === "update" && isGateOnly(properties);
  return step.op !== "create" && !isPolicyOnly && !isSeamless(step);
}

function titleOf(kind: string, inputs: Readonly<Record<string, unknown>> = {}): string | undefined {
  const { project, stack, service } = inputs;
  if (kind === "link") return stack === project ? `shares its ${service}` : `uses ${stack}'s ${service}`;
  return kind === "files" && valueAt(inputs, ["files", SETUP_FILE]) ? "backup settings" : undefined;
}

export function isGateOnly(properties: readonly PropertyChange[]): boolean {
  return properties.length > 0 && properties.every(({ path }) => POLICY.test(path));
}

export function resourceOf({ type, urn }: ResourceStep): Pick<Change, "kind" | "name"> | undefined {
  const [, title] = /^pulumi-nodejs:dynamic\/homeport:(\w+)$/.exec(type) ?? [];
  return title
    ? { kind: title.replace(/\B[A-Z]/g, "-$&").toLowerCase(), name: urn.split("::").at(-1) ?? "" }
    : undefined;
}

/** Secrets look alike in events, so only Pulumi knows which have changed. One that came or went is among `seen`. */
function changedSecrets(step: ResourceStep, input: string, seen: readonly PropertyChange[]): PropertyChange[] {
  const { diffs, detailedDiff, old } = step;
  const hasChanged = (name: string): boolean =>
    [`${input}.${name}`, `${input}["${name.replaceAll('"', '\\"')}"]`].some((path) => detailedDiff?.[path]);
  const named = Object.keys(old?.inputs?.[input] ?? {})
    .filter(hasChanged)
    .map((name) => formatPath([input, name]))
    .filter((path) => !seen.some((one) => one.path === path));
  const isUnnamed = named.length === 0 && diffs?.includes(input) && !seen.some(({ path }) => path.startsWith(input));
  return (isUnnamed ? [input] : named).map((path) => ({ path, before: "[secret]", after: "[secret]" }));
}

function isSeamless({ op, old, new: now }: ResourceStep): boolean {
  const isRolling = valueAt(now?.inputs, ["deploy", "update_config", "order"]) === "start-first";
  return op === "update" && (now?.inputs?.swarm ? isRolling : [old, now].every((state) => state?.inputs?.startFirst));
}

/** A resource's inputs with `[secret]` in place of each secret, and without Pulumi's own. */
function masked(inputs: Readonly<Record<string, unknown>> | undefined): unknown {
  const mask = (value: unknown): unknown => {
    if (isSecretValue(value)) return "[secret]";
    return isRecord(value) ? mapValues(value, mask) : value;
  };
  return mask(Object.fromEntries(Object.entries(inputs ?? {}).filter(([key]) => !key.startsWith("__"))));
}

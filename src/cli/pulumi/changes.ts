import { formatPath, isRecord, type Path, unique, valueAt } from "../../core/data.ts";
import { isSecretValue, type Step } from "./events.ts";

const ACTIONS = ["create", "update", "replace", "delete"] as const;

/** What happens to one resource. */
export interface Change {
  readonly action: (typeof ACTIONS)[number];
  /** `service`, `job`, `files`, `network`, `volume`, or a contributor's own, such as `gitlab-project`. */
  readonly kind: string;
  readonly name: string;
  /** A service that will be down for a while, or for good. */
  readonly interrupts: boolean;
  /** Empty when it is created or deleted. */
  readonly properties: readonly PropertyChange[];
}

export interface PropertyChange {
  readonly path: string;
  readonly before?: unknown;
  readonly after?: unknown;
}

/** Nothing for a step that changes nothing, or that is not about one of a stack's own resources. */
export function changeOf(step: Step): Change | undefined {
  const action = ACTIONS.find((one) => one === step.op);
  const resource = resourceOf(step);
  if (!action || !resource) return undefined;
  const [before, after] = [step.old?.inputs, step.new?.inputs];
  const properties = action === "create" || action === "delete" ? [] : differences(before, after, []);
  // Secrets look alike in events, so only Pulumi knows that one has changed.
  const unseen = ["secretValues", "fingerprints"].filter(
    (key) => step.diffs?.includes(key) && !properties.some(({ path }) => path.startsWith(key)),
  );
  properties.push(...unseen.map((path) => ({ path, before: "[secret]", after: "[secret]" })));
  const interrupts = resource.kind === "service" && action !== "create" && !isSeamless(step);
  return { action, ...resource, interrupts, properties };
}

export function resourceOf({ type, urn }: Step): Pick<Change, "kind" | "name"> | undefined {
  const [, title] = /^pulumi-nodejs:dynamic\/homeport:(\w+)$/.exec(type) ?? [];
  return title
    ? { kind: title.replace(/\B[A-Z]/g, "-$&").toLowerCase(), name: urn.split("::").at(-1) ?? "" }
    : undefined;
}

function isSeamless({ op, old, new: now }: Step): boolean {
  const isRolling = valueAt(now?.inputs, ["deploy", "update_config", "order"]) === "start-first";
  return op === "update" && (now?.inputs?.swarm ? isRolling : [old, now].every((state) => state?.inputs?.startFirst));
}

function differences(before: unknown, after: unknown, path: Path): PropertyChange[] {
  const [old, now] = [before, after].map((value) => (isSecretValue(value) ? "[secret]" : value));
  const isMap = (value: unknown): value is Record<string, unknown> | undefined =>
    value === undefined || isRecord(value);
  if (isMap(old) && isMap(now) && Object.keys({ ...old, ...now }).length > 0) {
    const keys = unique([...Object.keys(old ?? {}), ...Object.keys(now ?? {})]).filter(
      (key) => path.length > 0 || !key.startsWith("__"),
    );
    return keys.sort().flatMap((key) => differences(old?.[key], now?.[key], [...path, key]));
  }
  return JSON.stringify(old) === JSON.stringify(now) ? [] : [{ path: formatPath(path), before: old, after: now }];
}

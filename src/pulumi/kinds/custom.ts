import { createRequire } from "node:module";
import { join } from "node:path";
import { canonical, digest, mapLeaves, mapValues, pick, unlessEmpty } from "../../core/data.ts";
import { withDeadline } from "../../core/deadline.ts";
import { HOUR, MINUTE } from "../../core/duration.ts";
import { mask } from "../../core/mask.ts";
import { HomeportError, messageOf } from "../../core/problem.ts";
import { escapeAll } from "../../documents/compose/template.ts";
import { resourceContext } from "../../engine/resource-context.ts";
import { importModule } from "../../stack/define/load.ts";
import type { ResourceContext, ResourceKind } from "../../stack/define/resource.ts";
import { engineName, type Plan, type PlannedResource } from "../../stack/plan/plan.ts";
import { expand } from "../../stack/plan/variables.ts";
import { type Context, type Inputs, type Kind, READY } from "./kind.ts";
import { hideNulls, restoreNulls } from "./nulls.ts";

type Settings = PlannedResource["settings"];

/** A resource of a kind that a contributor brings. */
export interface CustomInputs
  extends Inputs,
    Pick<PlannedResource, "module" | "type" | "name" | "settings" | "toolImage"> {
  readonly kind: "custom";
  readonly networks?: readonly string[];
}

export function customInputs(
  plan: Plan,
  resource: PlannedResource,
  values: Readonly<Record<string, string>>,
): CustomInputs {
  const { project } = plan;
  const { module, type, name, settings, toolImage, networks, variables } = resource;
  return canonical({
    ...{ kind: "custom", status: READY, project, module, type, name, toolImage },
    settings: hideNulls(settings),
    networks: unlessEmpty(networks.map((key) => engineName(project, key, plan.networks[key] ?? {}))),
    secretValues: unlessEmpty(pick(values, variables)),
  } as const);
}

export async function loadKind(
  { module, type }: Pick<PlannedResource, "module" | "type">,
  folder: string,
): Promise<ResourceKind<Settings>> {
  const refuse = (message: string): never => {
    throw new HomeportError({
      message,
      hint: "A kind's module must stay in place for as long as state has resources of it.",
    });
  };
  let file = "";
  try {
    file = createRequire(join(folder, "/")).resolve(module);
  } catch {
    refuse(`the module "${module}" cannot be found from ${folder}`);
  }
  const kind = (await importModule(file))[type] as Partial<ResourceKind<Settings>> | undefined;
  return kind?.read && kind.apply
    ? (kind as ResourceKind<Settings>)
    : refuse(`"${module}" exports no resource kind named ${type}`);
}

async function open(
  { engine }: Context,
  inputs: CustomInputs,
): Promise<[ResourceKind<Settings>, Settings, ResourceContext]> {
  const fill = (leaf: unknown): unknown => (typeof leaf === "string" ? expand(leaf, inputs.secretValues ?? {}) : leaf);
  const settings = mapLeaves(restoreNulls(inputs.settings), fill) as Settings;
  return [await loadKind(inputs, engine.folder), settings, await resourceContext(engine, inputs)];
}

/** A contributor's code tells of no progress, so the limit is on its whole time. */
function withLimit<T>({ name }: CustomInputs, action: string, silence: number, work: () => T): Promise<Awaited<T>> {
  const deadline = { waitingFor: `the resource ${name} to be ${action}`, silence, announceAfter: MINUTE };
  return withDeadline(deadline, async (): Promise<Awaited<T>> => await work());
}

export const custom: Kind<CustomInputs, true> = {
  id: ({ project, name }) => `${project}/${name}`,

  async apply(context, inputs) {
    const [kind, settings, tools] = await open(context, inputs);
    await withLimit(inputs, "applied", HOUR, () => kind.apply(settings, tools));
    return true;
  },

  async remove(context, inputs) {
    const [kind, settings, tools] = await open(context, inputs);
    await withLimit(inputs, "removed", HOUR, () => kind.remove?.(settings, tools));
  },

  async observe(context, inputs, wasApplied) {
    if (!wasApplied) return inputs;
    const [kind, settings, tools] = await open(context, inputs);
    try {
      const seen = await withLimit(inputs, "read", 5 * MINUTE, () => kind.read(settings, tools));
      return seen && withDrift(inputs, settings, seen);
    } catch (error) {
      // What it lives in may be down, and a refresh that failed would keep `up` from ever repairing that.
      return { ...inputs, status: `unknown: ${mask(messageOf(error)).split("\n")[0]}` };
    }
  },
};

/** What differs goes into the inputs, and so into the diff. Where a secret differs, only that fact does. */
function withDrift(inputs: CustomInputs, wanted: Settings, seen: Settings): CustomInputs {
  const differs = (key: string): boolean => seen[key] !== undefined && digest([seen[key]]) !== digest([wanted[key]]);
  const holdsSecret = (key: string): boolean =>
    digest([escapeAll(wanted[key])]) !== digest([restoreNulls(inputs.settings)[key]]);
  const hidden = Object.keys(wanted).filter((key) => differs(key) && holdsSecret(key));
  const settings = mapValues(inputs.settings, (value, key) =>
    differs(key) && !holdsSecret(key) ? hideNulls(escapeAll(seen))[key] : value,
  );
  return { ...inputs, settings, status: hidden.length > 0 ? `changed: ${hidden.join(", ")}` : READY };
}

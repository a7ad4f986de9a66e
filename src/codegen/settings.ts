import { unique } from "../core/data.ts";
import { type SettingFact, type SettingType, settingName } from "./facts.ts";
import type { Merged } from "./merge.ts";

export type Setting = Merged<SettingFact>;

/** What lies directly under a setting. */
export interface Children {
  /** Any item of it, as a list. */
  readonly item?: Setting;
  /** Any value of it, as a map. */
  readonly entry?: Setting;
  readonly named: readonly (readonly [string, Setting])[];
  /** The kinds of object that it may be, by label. */
  readonly variants: readonly (readonly [string, Setting])[];
}

export function childrenOf(node: Setting): Children {
  const steps = node.children.map((child) => [child.key.slice(node.key.length).replace(/^\./, ""), child] as const);
  return {
    item: steps.find(([step]) => step === "[]")?.[1],
    entry: steps.find(([step]) => step === "*")?.[1],
    named: steps.filter(([step]) => !/^(\[\]|\*|\|.*)$/.test(step)).map(([step, child]) => [settingName(step), child]),
    variants: steps.filter(([step]) => step.startsWith("|")).map(([step, child]) => [step.slice(1), child]),
  };
}

/** Every type that some version takes. */
export function settingTypes({ history, latest }: Setting): SettingType[] {
  if (latest.types?.includes("any")) return ["any"];
  const types = unique(history.flatMap(({ fact }) => fact.types ?? [])).filter((type) => type !== "any");
  return types.length > 0 ? types : ["any"];
}

/** Whether it may be an object that is none of its variants. */
export function hasPlainForm(node: Setting): boolean {
  const { entry, named, variants } = childrenOf(node);
  return variants.length === 0 || named.length > 0 || entry !== undefined || node.latest.extra === "any";
}

/** Required only if every version of its parent requires it. */
export function isRequired({ history }: Setting, parent: Setting): boolean {
  const asObject = parent.history.filter(({ fact }) => fact.types?.includes("object"));
  return history.length === asObject.length && history.every(({ fact }) => fact.required);
}

import { unique, unlessEmpty } from "../../core/data.ts";
import type { SettingSchema } from "../../core/model.ts";
import { camelCase, pascalCase } from "../../core/names.ts";
import type { Catalog } from "../catalog.ts";
import { type SettingFact, type SettingType, settingName } from "../facts.ts";
import { allValues, type Merged, merge, newest, ownAvailability } from "../merge.ts";
import { block, docComment, type EmitOptions, header, historyTags, nameGiver, propertyName } from "./typescript.ts";

type Node = Merged<SettingFact>;

/** Writes a document's types, and the schema that checks it at run time. `Text` widens every string. */
export function emitModel(catalog: Catalog<SettingFact>, options: EmitOptions): string {
  const { subject, snapshots } = catalog;
  const root = merge(catalog);
  const rootType = pascalCase(subject.name);
  const interfaces: string[] = [];
  const typeName = nameGiver(["Text", "Record", "Readonly", "ReadonlyArray", rootType]);

  const typeOf = (node: Node, name: string): string => {
    const values = allValues(node)?.map((value) => JSON.stringify(value));
    const forms = settingTypes(node).flatMap((type): string | string[] => {
      if (type === "array") return listType(node, name);
      if (type === "object") return objectType(node, name);
      return (type !== "null" && values) || SCALAR_TYPES[type];
    });
    return unique(forms).join(" | ");
  };

  const listType = (node: Node, name: string): string => {
    const { item } = childrenOf(node);
    return `ReadonlyArray<${item ? typeOf(item, singular(name, "Item")) : "unknown"}>`;
  };

  const objectType = (node: Node, name: string): string => {
    const { entry, named } = childrenOf(node);
    if (named.length > 0) return `${declare(node, name)}<Text>`;
    const rest = node.latest.extra ? "unknown" : "never";
    return `{ readonly [key: string]: ${entry ? typeOf(entry, singular(name, "Entry")) : rest} }`;
  };

  const declare = (node: Node, wanted: string): string => {
    const name = node === root ? rootType : typeName(wanted);
    const slot = interfaces.push("") - 1;
    const { entry, named } = childrenOf(node);
    const members = named.map(([key, child]) => {
      const comment = docComment([options.descriptions?.get(child.key), ...historyTags(child)]);
      return `${comment}readonly ${propertyName(key)}${isRequired(child, node) ? "" : "?"}: ${typeOf(child, wanted + pascalCase(key))};`;
    });
    if (entry || node.latest.extra === "any") members.push("readonly [key: string]: unknown;");
    else if (node.latest.extra) members.push("readonly [extension: `x-${string}`]: unknown;");
    const comment = docComment([node.key ? `\`${node.key}\`` : subject.title, subject.link && `@see ${subject.link}`]);
    interfaces[slot] = comment + block(`export interface ${name}<Text = never>`, members);
    return name;
  };

  const type = typeOf(root, "");
  if (type !== `${rootType}<Text>`) interfaces.unshift(`export type ${rootType}<Text = never> = ${type};`);
  const versions = snapshots.map(({ version }) => version);
  const model = [
    `title: ${JSON.stringify(subject.title)},`,
    `versions: ${JSON.stringify(versions)},`,
    `schema: ${formatSchema(schemaOf(root, undefined))},`,
  ];
  return [
    `${header(subject)}import type * as core from ${JSON.stringify(options.runtime)};`,
    ...interfaces,
    `${block(`export const ${camelCase(subject.name)}Model: core.Model =`, model)};\n`,
  ].join("\n\n");
}

const SCALAR_TYPES: Readonly<Record<Exclude<SettingType, "object" | "array">, string[]>> = {
  string: ["string", "Text"],
  duration: ["string", "number"],
  integer: ["number"],
  number: ["number"],
  boolean: ["boolean"],
  null: ["null"],
  any: ["unknown"],
};

/** Every type that some version takes. */
export function settingTypes({ history, latest }: Node): SettingType[] {
  if (latest.types?.includes("any")) return ["any"];
  const types = unique(history.flatMap(({ fact }) => fact.types ?? [])).filter((type) => type !== "any");
  return types.length > 0 ? types : ["any"];
}

function childrenOf(node: Node): { item?: Node; entry?: Node; named: [string, Node][] } {
  const steps = node.children.map((child): [string, Node] => [
    child.key.slice(node.key.length).replace(/^\./, ""),
    child,
  ]);
  return {
    item: steps.find(([step]) => step === "[]")?.[1],
    entry: steps.find(([step]) => step === "*")?.[1],
    named: steps.filter(([step]) => step !== "[]" && step !== "*").map(([step, child]) => [settingName(step), child]),
  };
}

/** Required only if every version of its parent requires it. */
function isRequired({ history }: Node, parent: Node): boolean {
  const asObject = parent.history.filter(({ fact }) => fact.types?.includes("object"));
  return history.length === asObject.length && history.every(({ fact }) => fact.required);
}

function singular(name: string, otherwise: string): string {
  return /[^su]s$/.test(name) ? name.replace(/ies$/, "ys").slice(0, -1) : name + otherwise;
}

function schemaOf(node: Node, parent: Node | undefined): SettingSchema {
  const types = settingTypes(node);
  const availability = unlessEmpty(ownAvailability(node, parent));
  if (types.includes("any")) return { availability };
  const { item, entry, named } = childrenOf(node);
  const { minimum, maximum, pattern, extra } = node.latest;
  const keyPattern = entry && newest(entry, "keyPattern");
  return {
    type: unique(types.flatMap((type) => (type === "duration" ? ["string", "number"] : type))),
    availability,
    values: allValues(node),
    minimum,
    maximum,
    pattern,
    required: unlessEmpty(named.filter(([, child]) => isRequired(child, node)).map(([key]) => key)),
    propertyNames: keyPattern && named.length === 0 ? { pattern: keyPattern } : undefined,
    patternProperties: extra === "extensions" ? { "^x-": {} } : undefined,
    items: item && schemaOf(item, node),
    additionalProperties: entry
      ? schemaOf(entry, node)
      : types.includes("object") && extra !== "any"
        ? false
        : undefined,
    properties: unlessEmpty(Object.fromEntries(named.map(([key, child]) => [key, schemaOf(child, node)]))),
  };
}

/** One line a setting, so that a diff of generated code stays readable. */
function formatSchema(schema: SettingSchema): string {
  const fields = Object.entries(schema).flatMap(([keyword, value]) => {
    if (value === undefined) return [];
    if (keyword === "properties") {
      const lines = Object.entries(schema.properties ?? {}).map(
        ([key, child]) => `${propertyName(key)}: ${formatSchema(child)},`,
      );
      return block("properties:", lines);
    }
    const isSchema = (keyword === "items" || keyword === "additionalProperties") && value !== false;
    return `${keyword}: ${isSchema ? formatSchema(value) : JSON.stringify(value)}`;
  });
  return fields.length > 0 ? `{ ${fields.join(", ")} }` : "{}";
}

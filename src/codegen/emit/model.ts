import { unique } from "../../core/data.ts";
import { camelCase, pascalCase } from "../../core/names.ts";
import type { Catalog } from "../catalog.ts";
import type { SettingFact, SettingType } from "../facts.ts";
import { allValues, merge } from "../merge.ts";
import { childrenOf, hasPlainForm, isRequired, type Setting, settingTypes } from "../settings.ts";
import { header } from "./header.ts";
import { formatSchema, schemaOf } from "./schema.ts";
import { block, docComment, historyTags, nameGiver, propertyName } from "./typescript.ts";

/** Writes a document's types, and the schema that checks it at run time. `Text` widens every string. */
export function emitModel(catalog: Catalog<SettingFact>, runtime: string): string {
  const { subject, snapshots } = catalog;
  const root = merge(catalog);
  const rootType = pascalCase(subject.name);
  const interfaces: string[] = [];
  const typeName = nameGiver(["Text", "Record", "Readonly", "ReadonlyArray", rootType]);

  const typeOf = (node: Setting, name: string): string => {
    const values = allValues(node)?.map((value) => JSON.stringify(value));
    const forms = settingTypes(node).flatMap((type): string | string[] => {
      if (type === "array") return listType(node, name);
      if (type === "object") return objectTypes(node, name);
      return type !== "null" && values ? [...values, "Text"] : SCALAR_TYPES[type];
    });
    return unique(forms).join(" | ");
  };

  const listType = (node: Setting, name: string): string => {
    const { item } = childrenOf(node);
    return `ReadonlyArray<${item ? typeOf(item, singular(name, "Item")) : "unknown"}>`;
  };

  const objectTypes = (node: Setting, name: string): string[] => [
    ...childrenOf(node).variants.map(([label, variant]) => objectType(variant, (name || rootType) + pascalCase(label))),
    ...(hasPlainForm(node) ? [objectType(node, name)] : []),
  ];

  const objectType = (node: Setting, name: string): string => {
    const { entry, named } = childrenOf(node);
    if (named.length > 0) return `${declare(node, name)}<Text>`;
    const rest = node.latest.extra ? "unknown" : "never";
    return `{ readonly [key: string]: ${entry ? typeOf(entry, singular(name, "Entry")) : rest} }`;
  };

  const declare = (node: Setting, wanted: string): string => {
    const isWhole = node === root && settingTypes(root).length === 1 && childrenOf(root).variants.length === 0;
    const name = isWhole ? rootType : typeName(wanted || rootType);
    const slot = interfaces.push("") - 1;
    const { entry, named } = childrenOf(node);
    const members = named.map(([key, child]) => {
      const comment = docComment(historyTags(child));
      return `${comment}readonly ${propertyName(key)}${isRequired(child, node) ? "" : "?"}: ${typeOf(child, wanted + pascalCase(key))};`;
    });
    // An index signature must also fit the named keys, so the type of the others is declared beside it.
    if (entry && node === root && subject.kind === "document" && subject.entryName) typeOf(entry, subject.entryName);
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
    `schema: ${formatSchema(schemaOf(root))},`,
  ];
  return [
    `${header(subject)}import type * as core from ${JSON.stringify(runtime)};`,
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

function singular(name: string, otherwise: string): string {
  return /[^su]s$/.test(name) ? name.replace(/ies$/, "ys").slice(0, -1) : name + otherwise;
}

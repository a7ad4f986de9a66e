import { unique, unlessEmpty } from "../../core/data.ts";
import type { SettingSchema } from "../../core/model.ts";
import { allValues, newest, ownAvailability } from "../merge.ts";
import { childrenOf, hasPlainForm, isRequired, type Setting, settingTypes } from "../settings.ts";
import { block, propertyName } from "./typescript.ts";

/** The schema that checks a setting at run time. */
export function schemaOf(node: Setting, parent?: Setting): SettingSchema {
  const types = settingTypes(node);
  const availability = unlessEmpty(ownAvailability(node, parent));
  if (types.includes("any")) return { availability };
  const { item, variants } = childrenOf(node);
  const { minimum, maximum, minLength, minItems, maxItems, uniqueItems, pattern, section } = node.latest;
  const plain = types.includes("object") && hasPlainForm(node) ? [objectSchema(node)] : [];
  return {
    type: unique(types.flatMap((type) => (type === "duration" ? ["string", "number"] : type))),
    availability,
    values: allValues(node),
    minimum,
    maximum,
    minLength,
    minItems,
    maxItems,
    uniqueItems,
    pattern,
    section,
    items: item && schemaOf(item, node),
    ...(variants.length > 0
      ? { variants: [...variants.map(([, variant]) => schemaOf(variant, node)), ...plain] }
      : plain[0]),
  };
}

function objectSchema(node: Setting): SettingSchema {
  const { entry, named } = childrenOf(node);
  const { extra } = node.latest;
  const keyPattern = entry && newest(entry, "keyPattern");
  const others = extra === "any" ? undefined : false;
  return {
    required: unlessEmpty(named.filter(([, child]) => isRequired(child, node)).map(([key]) => key)),
    propertyNames: keyPattern && named.length === 0 ? { pattern: keyPattern } : undefined,
    patternProperties: extra === "extensions" ? { "^x-": {} } : undefined,
    additionalProperties: entry ? schemaOf(entry, node) : others,
    properties: unlessEmpty(Object.fromEntries(named.map(([key, child]) => [key, schemaOf(child, node)]))),
  };
}

/** One line a setting, so that a diff of generated code stays readable. */
export function formatSchema(schema: SettingSchema | false): string {
  if (schema === false) return "false";
  const { items, variants, additionalProperties, properties, ...plain } = schema;
  const lines = Object.entries(properties ?? {}).map(([key, child]) => `${propertyName(key)}: ${formatSchema(child)},`);
  const fields = [
    ...Object.entries(plain).map(([keyword, value]) => value !== undefined && `${keyword}: ${JSON.stringify(value)}`),
    items && `items: ${formatSchema(items)}`,
    variants && `variants: [${variants.map(formatSchema).join(", ")}]`,
    additionalProperties !== undefined && `additionalProperties: ${formatSchema(additionalProperties)}`,
    properties && block("properties:", lines),
  ].filter(Boolean);
  return fields.length > 0 ? `{ ${fields.join(", ")} }` : "{}";
}

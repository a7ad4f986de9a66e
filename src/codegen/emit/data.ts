import { isRecord } from "../../core/data.ts";
import { camelCase, pascalCase } from "../../core/names.ts";
import { indent } from "../../core/problem.ts";
import { unicodeEscape } from "../../core/text.ts";
import { header } from "./header.ts";
import { KEYWORDS, nameGiver, propertyName } from "./typescript.ts";

/** Writes data as a constant whose type is exactly its value. */
export function emitData(name: string, value: unknown): string {
  const constant = nameGiver(KEYWORDS)(camelCase(name));
  const definition = `export const ${constant} = ${literal(value)}${typeof value === "object" && value !== null ? " as const" : ""};`;
  return `${header({ title: name })}\n${definition}\n\nexport type ${pascalCase(name)} = typeof ${constant};\n`;
}

function literal(value: unknown): string {
  const wrap = (open: string, items: readonly string[], close: string): string =>
    items.length === 0 ? open + close : `${open}\n${indent(items.map((item) => `${item},`).join("\n"))}\n${close}`;
  if (Array.isArray(value)) return wrap("[", value.map(literal), "]");
  if (isRecord(value)) {
    return wrap(
      "{",
      Object.entries(value).map(([key, item]) => `${propertyName(key)}: ${literal(item)}`),
      "}",
    );
  }
  return typeof value === "number"
    ? String(value)
    : JSON.stringify(value ?? null).replace(/[\u2028\u2029]/g, unicodeEscape);
}

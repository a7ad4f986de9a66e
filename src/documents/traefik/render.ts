import { randomUUID } from "node:crypto";
import type { TraefikDynamic } from "../../../generated/documents/traefik-dynamic.ts";
import type { TraefikStatic } from "../../../generated/documents/traefik-static.ts";
import { canonical, mapLeaves } from "../../core/data.ts";
import { HomeportError } from "../../core/problem.ts";
import { joinText, Text, unicodeEscape } from "../../core/text.ts";
import { toYaml } from "../../core/yaml.ts";
import { GoTemplate } from "./go-template.ts";

type Configuration = TraefikStatic<Text> | TraefikDynamic<Text>;

/** Writes a configuration that may hold handles and secrets, for a file that a stack delivers. */
export function traefikFile(configuration: Configuration): Text {
  const texts: Text[] = [];
  // It starts with a character that makes the writer quote it.
  const marker = `*${randomUUID()}`;
  const marked = mapLeaves(canonical(configuration), (leaf) =>
    leaf instanceof Text && texts.push(leaf) ? marker : leaf,
  );
  // Traefik runs the file through Go's templates first. Written as an escape, a user's `{{` stays text.
  const yaml = toYaml(marked, { blocks: false }).replace(/\{(?=\{)/g, unicodeEscape);
  const inQuotes = (text: Text | undefined): (Text | string)[] => {
    if (text instanceof GoTemplate) return [text.quoted];
    return text ? ['"', text.encoded("json"), '"'] : [];
  };
  return joinText(yaml.split(`"${marker}"`).flatMap((piece, index) => [piece, ...inQuotes(texts[index])]));
}

/** Writes a built static or dynamic configuration as YAML. The same configuration always gives the same text. */
export function renderTraefik(configuration: Configuration): string {
  const { parts } = traefikFile(configuration);
  if (parts.every((part) => typeof part === "string")) return parts.join("");
  throw new HomeportError({
    message: "this configuration holds a secret, so it cannot become a plain string",
    hint: "Pass traefikFile(configuration) to a service's .file().",
  });
}

import { parse as parseToml, TomlError } from "smol-toml";
import { isRecord, type Path } from "../../core/data.ts";
import { HomeportError, type Place } from "../../core/problem.ts";
import { readText } from "../../core/text-file.ts";
import { type ParsedYaml, parseYamlDocuments } from "../../core/yaml-read.ts";
import { type SourceFile, yamlSource } from "../source-file.ts";
import { ACTION } from "./go-template.ts";

/** An action that does more than print a value. */
const LOGIC = /^\{\{-?\s*(if|else|end|range|with|define|template|block|\$\w+\s*:?=)(?!\w)/;
const COMMENT = /^\{\{-?\s*\/\*/;
const PLACEHOLDER = /homeportaction(\d+)x/g;

export interface ParsedFile {
  /** A word stands in it for each action of a template. */
  readonly content: Readonly<Record<string, unknown>>;
  readonly source: SourceFile;
  /** Puts the actions back into one of its values. */
  restored(text: string): string;
}

export function parseTraefikFile(file: string): ParsedFile {
  const actions: string[] = [];
  const original = readText(file);
  const text = original.replace(ACTION, (action, offset: number) => {
    if (LOGIC.test(action)) refuseTemplate({ file, line: original.slice(0, offset).split("\n").length });
    return COMMENT.test(action) ? action.replace(/.+/g, "") : `homeportaction${actions.push(action) - 1}x`;
  });
  const { value, source } = /\.toml$/i.test(file) ? fromToml(text, file) : fromYaml(text, file);
  const content = value ?? {};
  if (!isRecord(content)) {
    throw new HomeportError({
      message: "this is not a file of Traefik's: it does not consist of settings",
      place: { file },
    });
  }
  for (const path of templatedKeys(content, [])) refuseTemplate(source.placeOf(path));
  const restored = (one: string): string => one.replace(PLACEHOLDER, (_, index) => actions[index] ?? "");
  const commentAt: SourceFile["commentAt"] = (path) => {
    const { above, beside } = source.commentAt(path) ?? {};
    return { above: above && restored(above), beside: beside && restored(beside) };
  };
  return { content, source: { ...source, commentAt }, restored };
}

function templatedKeys(value: unknown, path: Path): Path[] {
  return Object.entries(typeof value === "object" && value !== null ? value : {}).flatMap(([key, member]) =>
    key.match(PLACEHOLDER) ? [[...path, key]] : templatedKeys(member, [...path, key]),
  );
}

function refuseTemplate(place: Place): never {
  throw new HomeportError({
    message: "this Go template makes settings, and not just a value",
    hint: "Write that part as a loop or a condition in TypeScript, or keep it in a file of its own.",
    place,
  });
}

/** Traefik reads the first document alone. */
function fromYaml(text: string, file: string): { value: unknown; source: SourceFile } {
  const [first] = parseYamlDocuments(text, file) as [ParsedYaml];
  const source = yamlSource(first);
  return { value: first.value, source };
}

function fromToml(text: string, file: string): { value: unknown; source: SourceFile } {
  try {
    // An action may stand where a number or a boolean will be.
    const value = parseToml(text.replace(/(= *)(homeportaction\d+x)(?= *(#|$))/gm, '$1"$2"'));
    return { value, source: { placeOf: () => ({ file }), commentAt: () => undefined } };
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    const reason = error.message.replace(/^Invalid TOML document: /, "").split("\n")[0];
    throw new HomeportError({ message: `not valid TOML: ${reason}`, place: { file, line: error.line } });
  }
}

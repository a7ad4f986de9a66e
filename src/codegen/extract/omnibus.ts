import { isRecord, unique } from "../../core/data.ts";
import { diagnostic } from "../diagnostic.ts";
import { type SettingFact, type SettingType, settingKey } from "../facts.ts";
import { NotALiteral, readRubyLiteral } from "./ruby-literal.ts";

/** Anything that starts like a setting, so that one in a form that we cannot read is an error and not a silence. */
const STATEMENT = /^ ?([a-z]\w*)(\[.*|\(\{.*| +['"[].*)$/gm;
const ASSIGNMENT = /^((?:\[['"][^'"]+['"]\])+) *= */;
/** A call's argument is all that is on its line, which tells it from a sentence. */
const ARGUMENT = /^(?:\((?=\{)| +(?=(?:'[^']*'|"[^"]*"|\[.*\]) *(?:#.*)?$))/;
/** Deeper sections list examples of their keys, not all of them. */
const DEEPEST_LISTED = 2;

export interface OmnibusSetting {
  readonly path: readonly string[];
  /** Undefined if the template has a placeholder there, such as `<calculated>`. */
  readonly example: unknown;
}

/** Every setting in a `gitlab.rb.template`, where nearly all are commented out. */
export function readOmnibusTemplate(template: string, file: string): OmnibusSetting[] {
  const code = template.replace(/^#/gm, "");
  return [...code.matchAll(STATEMENT)].flatMap(({ 0: line, 1: name = "", 2: rest = "", index }) => {
    const [lead, brackets = ""] = ASSIGNMENT.exec(rest) ?? ARGUMENT.exec(rest) ?? [];
    if (lead === undefined && rest.startsWith(" ")) return [];
    if (lead === undefined) {
      const place = { file, line: code.slice(0, index).split("\n").length };
      throw diagnostic("bad-schema", `this setting has a form that is not understood: ${line.trim()}`, place);
    }
    const path = [name, ...(brackets.match(/(?<=\[['"])[^'"]+/g) ?? [])];
    return [{ path, example: exampleAt(code, index + line.length - rest.length + lead.length) }];
  });
}

function exampleAt(code: string, start: number): unknown {
  try {
    return readRubyLiteral(code, start).value;
  } catch (error) {
    if (error instanceof NotALiteral) return undefined;
    throw error;
  }
}

/** Types come from the examples. A setting whose example is `nil` or a placeholder takes anything. */
export function omnibusFacts(settings: readonly OmnibusSetting[]): Map<string, SettingFact> {
  const facts = new Map<string, SettingFact>([["", { types: ["object"] }]]);
  const add = (key: string, fact: SettingFact): void => {
    const known = facts.get(key);
    const types = unique([known?.types ?? [], fact.types ?? []].flat()).sort();
    facts.set(key, { ...known, ...fact, types: types.length > 1 ? types.filter((type) => type !== "any") : types });
  };
  const describe = (key: string, example: unknown): void => {
    add(key, { types: [typeOf(example)], ...(isRecord(example) && { extra: "any", partial: true }) });
    if (Array.isArray(example)) for (const item of example.length > 0 ? example : [null]) describe(`${key}[]`, item);
    for (const [name, inner] of Object.entries(isRecord(example) ? example : {})) {
      describe(settingKey(key, name), inner);
    }
  };
  for (const { path, example } of settings) {
    const keys = path.map((_, depth) => path.slice(0, depth + 1).reduce(settingKey, ""));
    for (const [depth, key] of keys.slice(0, -1).entries()) {
      add(key, { types: ["object"], section: true, ...(depth >= DEEPEST_LISTED && { extra: "any", partial: true }) });
    }
    describe(keys.at(-1) ?? "", example);
  }
  return facts;
}

function typeOf(example: unknown): SettingType {
  if (example === null || example === undefined) return "any";
  return Array.isArray(example) ? "array" : (typeof example as SettingType);
}

/** `default['gitlab']['puma']['port'] = 8080` in an attribute file, or `Gitlab['puma']['port']` wherever a library reads it. */
const IN_COOKBOOK = /(?:^default(?:\['(?:gitlab|monitoring)'\])?|\bGitlab)((?:\['[\w-]+'\]){2,})( += +)?/gm;

/** The settings that the package's cookbooks know, many of which its template lacks. */
export function readCookbooks(files: readonly string[]): OmnibusSetting[] {
  return files.flatMap((code) =>
    [...code.matchAll(IN_COOKBOOK)].map(({ 0: whole, 1: brackets = "", 2: assigns, index }) => {
      const [section = "", ...keys] = brackets.match(/[\w-]+/g) ?? [];
      const example = assigns && whole.startsWith("default") ? exampleAt(code, index + whole.length) : undefined;
      return { path: [section.replaceAll("-", "_"), ...keys], example };
    }),
  );
}

/** Adds settings to the sections that the template has. A default fixes a type only if it is a number, text or a boolean. */
export function withUnlisted(
  facts: Map<string, SettingFact>,
  settings: readonly OmnibusSetting[],
): Map<string, SettingFact> {
  // Mixlib::Config gives every such file this call.
  facts.set("from_file", { types: ["string"] });
  for (const { path, example } of settings) {
    const keys = path.map((_, depth) => path.slice(0, depth + 1).reduce(settingKey, ""));
    const depth = keys.findIndex((key) => !facts.has(key));
    // Where each site's NGINX settings belong is told by the template.
    if (depth < 1 || !facts.get(keys[depth - 1] ?? "")?.section || path[depth] === "nginx") continue;
    const type = depth === path.length - 1 && typeof example !== "object" ? typeOf(example) : "any";
    facts.set(keys[depth] ?? "", { types: [type] });
  }
  return facts;
}

import { parseDocument } from "yaml";
import { isRecord, unique } from "../../core/data.ts";
import { camelCase } from "../../core/names.ts";
import { entryKey, parentKey, type SettingFact, type SettingType, settingKey } from "../facts.ts";

type Facts = Map<string, SettingFact>;

/** Traefik's samples number the keys that users choose: `Router0`, `name1`. */
const CHOSEN_KEY = /^([A-Z][A-Za-z]*|name|label|tag)\d+$|^foo$/;
const PLUGIN_SETTINGS = /(^|\.)plugin\.\*$/;

/** Reads one of Traefik's reference files, which set every option to a sample value. Nothing, if it is not valid YAML. */
export function readTraefikSample(text: string): Facts | undefined {
  const document = parseDocument(text, { uniqueKeys: false });
  if (document.errors.length > 0) return undefined;
  const facts: Facts = new Map();
  const visit = (key: string, value: unknown): void => {
    if (PLUGIN_SETTINGS.test(key)) {
      facts.set(key, { types: ["object"], extra: "any" });
      return;
    }
    facts.set(key, { types: unique([...(facts.get(key)?.types ?? []), typeOfSample(value)]).sort() });
    if (Array.isArray(value)) for (const item of value) visit(`${key}[]`, item);
    for (const [name, item] of Object.entries(isRecord(value) ? value : {})) {
      visit(CHOSEN_KEY.test(name) ? entryKey(key) : settingKey(key, name), item);
    }
  };
  visit("", document.toJS());
  return facts;
}

function typeOfSample(value: unknown): SettingType {
  if (Array.isArray(value)) return "array";
  if (typeof value === "string") return /^\d+s$/.test(value) ? "duration" : "string";
  return typeof value as SettingType;
}

/** Reads `cli-ref.md` or `configuration-options.md`: every static option, in lower case, with its default. */
export function readTraefikOptions(text: string): Map<string, string> {
  const listed = text.matchAll(/^`--(\S+)`: *\n.*?(?:\(Default: ```(.*)```\))?$/gm);
  const tabled = text.matchAll(/^\| (?:<a .*?>)?([a-z][\w.[\]]*)(?:<\/a>)? \|.*\| ?(.*?) ?\|$/gm);
  return new Map(
    [...listed, ...tabled].map(([, path = "", fallback = ""]) => [
      path
        .toLowerCase()
        .replace(/<name>|_name_/g, "*")
        .replace(/\[\w\]/g, "[]"),
      fallback,
    ]),
  );
}

/**
 * Completes a version's sample from its list of options, which is always whole but has neither capitals nor types.
 * Those come from `known`, the samples of all versions, and failing that from `spell` and the default.
 */
export function completeSample(
  sample: Facts,
  options: ReadonlyMap<string, string>,
  known: Facts,
  spell: (name: string) => string,
): Facts {
  const knownKeys = new Map([...known.keys()].map((key) => [key.toLowerCase(), key]));
  const facts: Facts = new Map(sample);
  const holders = new Set([...options.keys()].map((path) => parentKey(path, "document")));

  const add = (path: string): string => {
    const parent = parentKey(path, "document");
    if (parent === undefined) return "";
    const step = path.slice(parent.length).replace(/\w+/, spell);
    const parentInFacts = add(parent);
    const key = knownKeys.get(path) ?? parentInFacts + step;
    if (!facts.has(key)) {
      const isHolder = holders.has(path) || !options.has(path);
      const guess: SettingType[] = holders.has(`${path}[]`)
        ? ["array"]
        : isHolder
          ? ["object"]
          : typesOfDefault(options.get(path));
      facts.set(key, known.get(key) ?? { types: guess });
      if (known.get(`${key}[]`)) facts.set(`${key}[]`, known.get(`${key}[]`) ?? {});
    }
    return key;
  };
  if (!facts.has("")) facts.set("", { types: ["object"] });
  for (const [path, fallback] of options) {
    const key = add(path);
    const fact = facts.get(key);
    const isScalar = !fact?.types?.some((type) => type === "object" || type === "array");
    if (isScalar && !["", "0", "false"].includes(fallback)) facts.set(key, { ...fact, default: fallback });
  }
  return facts;
}

/** Traefik reads names in any case, and its own pages vary. Gives every name the spelling that `known` has last. */
export function respell(facts: ReadonlyMap<string, SettingFact>, known: Facts): Facts {
  const spellings = new Map([...known.keys()].map((key) => [key.toLowerCase(), key]));
  return new Map([...facts].map(([key, fact]) => [spellings.get(key.toLowerCase()) ?? key, fact]));
}

/** Puts capitals back into a lower-case name, by cutting it into the fewest words that other names use. */
export function speller(names: readonly string[]): (name: string) => string {
  const whole = new Map(names.map((name) => [name.toLowerCase(), name]));
  const words = new Set(names.flatMap((name) => name.split(/(?=[A-Z][a-z])/)).map((word) => word.toLowerCase()));
  const cut = (rest: string): string[] | undefined => {
    if (words.has(rest)) return [rest];
    const ways = [...words]
      .filter((word) => word.length > 2 && rest.startsWith(word))
      .flatMap((word) => {
        const tail = cut(rest.slice(word.length));
        return tail ? [[word, ...tail]] : [];
      });
    return ways.sort((a, b) => a.length - b.length)[0];
  };
  return (name) => whole.get(name) ?? camelCase(cut(name)?.join("-") ?? name);
}

function typesOfDefault(fallback = ""): SettingType[] {
  if (fallback === "true" || fallback === "false") return ["boolean"];
  return /^-?[\d.]+$/.test(fallback) ? ["duration", "number"] : ["array", "string"];
}

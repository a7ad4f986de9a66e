import { groupBy, isRecord, mapValues, unique } from "../../core/data.ts";
import { diagnostic, lineOf } from "../diagnostic.ts";
import { entryKey, type SettingFact, type SettingType, settingKey } from "../facts.ts";

type Schema = Readonly<Record<string, unknown>>;

const JSON_TYPES: readonly string[] = ["string", "integer", "number", "boolean", "null", "object", "array"];
const MOST_SETTINGS = 50_000;
const DEEPEST = 64;

/**
 * Flattens a JSON Schema into one fact a path. Unions stay unions. Where a schema refers to itself, the inner one takes
 * anything.
 */
export function readJsonSchema(root: unknown, source: { file: string; text: string }): Map<string, SettingFact> {
  const facts = new Map<string, SettingFact>();
  const refuse = (near: string, message: string): never => {
    throw diagnostic("bad-schema", message, { file: source.file, line: lineOf(source.text, near) });
  };

  const resolve = (reference: string): unknown => {
    if (!reference.startsWith("#")) {
      refuse(reference, `"${reference}" is in another file; only references within the schema are followed`);
    }
    const steps = reference
      .split("/")
      .slice(1)
      .map((step) => decodeURIComponent(step).replaceAll("~1", "/").replaceAll("~0", "~"));
    const target = steps.reduce<unknown>((node, step) => (node as Schema | undefined)?.[step], root);
    return target ?? refuse(reference, `"${reference}" points at nothing`);
  };

  /** The plain schemas that a schema is a choice of, each with the references that led to it. */
  const alternatives = (schema: unknown, above: ReadonlySet<string>): Schema[] => {
    if (!isRecord(schema)) return schema === false ? [] : [{}];
    const { $ref, oneOf, anyOf, allOf, ...own } = schema;
    const choices: Schema[][] = [];
    if (typeof $ref === "string") {
      const targets = above.has($ref) ? [{}] : alternatives(resolve($ref), new Set([...above, $ref]));
      choices.push(targets.map((one) => both(one, { $followed: [$ref] })));
    }
    const unions = [oneOf, anyOf].filter(Array.isArray).filter((list) => !list.every((one) => onlyRefines(one, own)));
    for (const list of unions) choices.push(list.flatMap((one) => alternatives(one, above)));
    for (const part of Array.isArray(allOf) ? allOf : []) choices.push(alternatives(part, above));
    return choices.reduce((all, choice) => all.flatMap((a) => choice.map((b) => both(a, b))).slice(0, 256), [own]);
  };

  const visit = (
    key: string,
    schemas: readonly unknown[],
    above: ReadonlySet<string>,
    inherited: SettingFact,
    depth: number,
  ): void => {
    if (facts.size > MOST_SETTINGS || depth > DEEPEST) {
      refuse("", `the schema unfolds into more than ${MOST_SETTINGS} settings or ${DEEPEST} levels`);
    }
    const options = schemas.flatMap((schema) => alternatives(schema, above));
    const types = unique(options.flatMap(typesOf));
    for (const type of types) {
      if (type !== "any" && !JSON_TYPES.includes(type)) refuse(JSON.stringify(type), `"${type}" is not a JSON type`);
    }
    if (types.length === 0) return;
    const variants = variantsOf(key, options);
    const plain = options.map((one) =>
      variants.some(({ schemas }) => schemas.includes(one))
        ? { type: one.type ?? "object", additionalProperties: false }
        : one,
    );
    facts.set(key, { ...inherited, ...ownFact(plain, types) });
    if (types.includes("any")) return;
    for (const child of [...variants, ...childrenOf(key, plain)]) {
      visit(child.key, child.schemas, new Set([...above, ...followedBy(child.owners)]), child.fact, depth + 1);
    }
  };

  if (!isRecord(root)) refuse("", "a schema is a JSON object");
  visit("", [root], new Set(["#"]), {}, 0);
  return facts;
}

/** A rule among an object's own properties, such as "this one needs that one", makes no other kind of object. */
function onlyRefines(schema: unknown, { properties }: Schema): boolean {
  if (!isRecord(schema) || !isRecord(properties)) return false;
  const isRule = Object.keys(schema).every((keyword) => ["required", "not", "properties"].includes(keyword));
  return isRule && Object.keys(schema.properties ?? {}).every((name) => Object.hasOwn(properties, name));
}

function both(a: Schema, b: Schema): Schema {
  const [first = {}, second = {}] = [a.properties, b.properties] as (Schema | undefined)[];
  const joined = mapValues(second, (one, name) => (Object.hasOwn(first, name) ? { allOf: [first[name], one] } : one));
  const properties = { ...first, ...joined };
  const required = [a.required ?? [], b.required ?? []].flat();
  return {
    ...a,
    ...b,
    ...((a.properties ?? b.properties) ? { properties } : {}),
    required,
    $followed: followedBy([a, b]),
  };
}

function followedBy(schemas: readonly Schema[]): string[] {
  return schemas.flatMap((one) => (one.$followed as string[] | undefined) ?? []);
}

function valuesOf(schema: Schema): unknown[] | undefined {
  return Array.isArray(schema.enum) ? schema.enum : "const" in schema ? [schema.const] : undefined;
}

function typesOf(schema: Schema): SettingType[] {
  if (schema.type !== undefined) return [schema.type].flat() as SettingType[];
  const values = valuesOf(schema);
  if (values) {
    return values.map(
      (value) => (value === null ? "null" : Array.isArray(value) ? "array" : typeof value) as SettingType,
    );
  }
  if (schema.properties ?? schema.patternProperties ?? schema.additionalProperties) return ["object"];
  return [schema.items ? "array" : "any"];
}

function ownFact(options: readonly Schema[], types: readonly SettingType[]): SettingFact {
  const of = (...wanted: SettingType[]): Schema[] =>
    options.filter((one) => typesOf(one).some((type) => wanted.includes(type)));
  /** A constraint holds for the union only if every alternative of its type has it. */
  const shared = <T>(among: readonly Schema[], keyword: string): T | undefined =>
    among.every((one) => one[keyword] === among[0]?.[keyword]) ? (among[0]?.[keyword] as T) : undefined;
  const scalars = of("string", "integer", "number", "boolean");
  const values =
    scalars.length > 0 && scalars.every(valuesOf) ? scalars.flatMap((one) => valuesOf(one) ?? []) : undefined;
  const fallback = options.find((one) => one.default !== undefined)?.default;
  return {
    types: types.includes("any") ? ["any"] : [...types].sort(),
    values: values && (unique(values.filter((value) => typeof value !== "object")) as SettingFact["values"]),
    default: typeof fallback === "object" ? undefined : (fallback as SettingFact["default"]),
    deprecated: options.every((one) => one.deprecated === true) || undefined,
    minimum: shared(of("integer", "number"), "minimum"),
    maximum: shared(of("integer", "number"), "maximum"),
    minLength: shared(of("string"), "minLength"),
    minItems: shared(of("array"), "minItems"),
    maxItems: shared(of("array"), "maxItems"),
    uniqueItems: shared<true>(of("array"), "uniqueItems") || undefined,
    pattern: shared(of("string"), "pattern"),
    extra: extraOf(of("object")),
  };
}

function patternsOf(schema: Schema): [string, unknown][] {
  return Object.entries(schema.patternProperties ?? {}).filter(([pattern]) => pattern !== "^x-");
}

function extraOf(objects: readonly Schema[]): SettingFact["extra"] {
  const isOpen = (one: Schema): boolean => (one.additionalProperties ?? true) === true && patternsOf(one).length === 0;
  if (objects.some(isOpen)) return "any";
  return objects.some((one) => "^x-" in ((one.patternProperties as object) ?? {})) ? "extensions" : undefined;
}

interface Child {
  readonly key: string;
  readonly schemas: readonly unknown[];
  /** The alternatives that it is a part of. */
  readonly owners: readonly Schema[];
  readonly fact: SettingFact;
}

/** Objects with different properties stay apart. Each is labelled by what marks it out, which lasts across versions. */
function variantsOf(key: string, options: readonly Schema[]): Child[] {
  const shaped = options.filter((one) => isRecord(one.properties) && typesOf(one).includes("object"));
  const shapes = [...groupBy(shaped, (one) => JSON.stringify(one.properties)).values()];
  const namesOf = (schemas: readonly Schema[]): string[] => Object.keys(schemas[0]?.properties ?? {});
  const taken = new Set<string>();
  return (shapes.length > 1 ? shapes : []).map((schemas) => {
    const others = shapes.flatMap((other) => (other === schemas ? [] : namesOf(other)));
    const candidates = [[schemas[0]?.required ?? []].flat().map(String), namesOf(schemas)].flat();
    const mark = (candidates.find((name) => !others.includes(name)) ?? candidates[0] ?? "other").replace(/\W/g, "-");
    const label = taken.has(mark) ? `${mark}-${taken.size + 1}` : mark;
    taken.add(label);
    return { key: `${key}|${label}`, schemas, owners: [], fact: {} };
  });
}

function childrenOf(key: string, options: readonly Schema[]): Child[] {
  const objects = options.filter((one) => typesOf(one).includes("object"));
  const properties = objects.map((one) => (isRecord(one.properties) ? one.properties : {}));
  const named = unique(properties.flatMap(Object.keys)).map((name) => ({
    key: settingKey(key, name),
    owners: objects,
    schemas: properties.filter((one) => Object.hasOwn(one, name)).map((one) => one[name]),
    fact: { required: objects.every((one) => Array.isArray(one.required) && one.required.includes(name)) || undefined },
  }));

  const patterns = objects.flatMap(patternsOf);
  const others = objects.map((one) => one.additionalProperties).filter(isRecord);
  const keyPattern = others.length === 0 && patterns.length === 1 ? patterns[0]?.[0] : undefined;
  const entry = {
    key: entryKey(key),
    owners: objects,
    schemas: [...patterns.map(([, schema]) => schema), ...others],
    fact: { keyPattern: keyPattern?.replace(/^\^?\.[+*]\$?$/, "") || undefined },
  };
  const lists = options.filter((one) => typesOf(one).includes("array"));
  return [
    ...named,
    entry,
    { key: `${key}[]`, owners: lists, schemas: lists.flatMap((one) => one.items ?? true), fact: {} },
  ];
}

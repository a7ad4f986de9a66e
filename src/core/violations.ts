import { Ajv, type ErrorObject, type ValidateFunction } from "ajv";
import { type Coded, coded } from "./codes.ts";
import { isRecord, once, type Path, pick } from "./data.ts";
import type { SettingSchema } from "./model.ts";
import { nearest, suggest } from "./suggest.ts";
import { describeAvailability, lacks } from "./version.ts";

/** Something wrong at one path of a document. The message continues the path: "ports[0] must be…". */
export interface Violation extends Coded {
  readonly path: Path;
  readonly message: string;
  readonly hint?: string;
}

interface Context {
  readonly title: string;
  readonly versions: readonly string[];
  readonly version?: string;
}

const NO_VERSIONS: Context = { title: "", versions: [] };

const ajv = once(
  () =>
    new Ajv({
      allErrors: true,
      verbose: true,
      strict: false,
      meta: false,
      validateSchema: false,
      code: { optimize: false },
    }),
);

/** Ajv is asked about one value at a time. Its members, and our own keywords, are judged here. */
const NOT_FOR_AJV =
  "properties patternProperties additionalProperties items availability values variants expected section".split(" ");

/**
 * Goes by the value and not by the schema. A model has thousands of settings, of which a document uses a few dozen, and
 * compiling all of it would be most of the cost of a check.
 */
export function violationsOf(schema: SettingSchema, value: unknown, context: Context = NO_VERSIONS): Violation[] {
  if (schema.type?.includes("function")) {
    return typeof value === "function" ? [] : [{ path: [], ...wrongValue(`must be a function, not ${show(value)}`) }];
  }
  const check = checkOf(schema);
  const own = check(value) ? [] : describeAll(check.errors ?? [], schema, value);
  const { variants } = schema;
  return [
    ...[...own, ...ourKeywords(schema, value, context)].map((one) => ({ path: [], ...one })),
    ...(variants && isRecord(value) ? againstNearest(variants, value, context) : []),
    ...membersOf(schema, value).flatMap(([key, member, schemas]) =>
      (schemas
        ? schemas.flatMap((one) => violationsOf(one, member, context))
        : [unknownSetting(String(key), schema)]
      ).map((one) => ({ ...one, path: [key, ...one.path] })),
    ),
  ];
}

const compiled = new WeakMap<SettingSchema, ValidateFunction>();
const compiledByText = new Map<string, ValidateFunction>();

/** Most settings have the same few rules, such as "a string", and share one function. */
function checkOf(schema: SettingSchema): ValidateFunction {
  const known = compiled.get(schema);
  if (known) return known;
  const rules = Object.fromEntries(Object.entries(schema).filter(([keyword]) => !NOT_FOR_AJV.includes(keyword)));
  const check = compiledByText.get(JSON.stringify(rules)) ?? ajv().compile(rules);
  compiledByText.set(JSON.stringify(rules), check);
  compiled.set(schema, check);
  return check;
}

/** Each member of a list or a map, with the schemas that it must fit, or with none if it is not allowed. */
function membersOf(schema: SettingSchema, value: unknown): [string | number, unknown, SettingSchema[] | undefined][] {
  const { items, properties = {}, patternProperties = {}, additionalProperties } = schema;
  if (Array.isArray(value)) return items ? value.map((item, index) => [index, item, [items]]) : [];
  const entries = Object.entries(typeof value === "object" && value !== null ? value : {});
  return entries
    .filter(([, member]) => member !== undefined)
    .map(([key, member]) => {
      const patterned = Object.entries(patternProperties).flatMap(([pattern, one]) =>
        new RegExp(pattern, "u").test(key) ? one : [],
      );
      const named = [...Object.values(pick(properties, [key])), ...patterned];
      if (named.length > 0 || additionalProperties === undefined) return [key, member, named];
      return [key, member, additionalProperties ? [additionalProperties] : undefined];
    });
}

function unknownSetting(name: string, { properties = {} }: SettingSchema): Violation {
  return {
    path: [],
    code: "unknown-setting",
    message: "is not a known setting",
    hint: suggest(name, Object.keys(properties)),
  };
}

function ourKeywords(
  { availability, values, type }: SettingSchema,
  data: unknown,
  { title, version, versions }: Context,
): Description[] {
  const found: Description[] = [];
  if (availability && version !== undefined && lacks(availability, version, versions)) {
    found.push({
      message: `needs version ${describeAvailability(availability)} of the ${title}; the target is ${version}`,
    });
  }
  // A wrong type has been told already.
  const hasItsType = !type || type.includes(typeof data) || (Number.isInteger(data) && type.includes("integer"));
  if (values && typeof data !== "object" && hasItsType && !values.includes(data as string)) {
    const close = nearest(String(data), values.map(String));
    const message = `must be one of ${values.map((value) => JSON.stringify(value)).join(", ")}, not ${show(data)}`;
    found.push({ ...wrongValue(message), hint: close && `Did you mean "${close}"?` });
  }
  return found;
}

/** The nearest variant is the one that knows most of the object's keys, and then has least to complain of. */
function againstNearest(variants: readonly SettingSchema[], value: unknown, context: Context): Violation[] {
  const ranked = variants.map((variant) => ({
    known: Object.keys(value as object).filter((key) => Object.hasOwn(variant.properties ?? {}, key)).length,
    violations: violationsOf(variant, value, context),
  }));
  if (ranked.some(({ violations }) => violations.length === 0)) return [];
  return ranked.sort((a, b) => b.known - a.known || a.violations.length - b.violations.length)[0]?.violations ?? [];
}

type Description = Omit<Violation, "path"> & { path?: Path };
type Describer = (error: ErrorObject) => Description | undefined;

function wrongValue(message: string, types?: readonly string[]): Description {
  return { ...coded("wrong-value", types && { types }), message };
}

const tooShort: Describer = ({ params }) =>
  wrongValue(params.limit === 1 ? "must not be empty" : `must have a length of ${params.limit} or more`);

/** By Ajv's keyword. */
const DESCRIBERS: Readonly<Record<string, Describer>> = {
  type({ params, data }) {
    const types: string[] = [params.type].flat();
    return wrongValue(`must be ${types.map(inWords).join(" or ")}, not ${show(data)}`, types);
  },
  required: ({ params }) => ({ path: [params.missingProperty], message: "is required" }),
  minItems: tooShort,
  minLength: tooShort,
  maxItems: ({ params }) => wrongValue(`must have at most ${params.limit} items`),
  uniqueItems: ({ params, data }) => wrongValue(`must not hold ${show((data as unknown[])[params.i])} twice`),
  propertyNames: () => undefined,
};

const describeOther: Describer = ({ message, data, propertyName }) =>
  propertyName === undefined
    ? wrongValue(`${message}, not ${show(data)}`)
    : { path: [propertyName], message: `is not a valid name: it ${message}` };

function describeAll(errors: readonly ErrorObject[], { expected }: SettingSchema, value: unknown): Description[] {
  if (expected === undefined) return errors.flatMap((error) => describe(error) ?? []);
  // To its user, a handle of the wrong kind is no map.
  return [wrongValue(isRecord(value) ? `must be ${expected}` : `must be ${expected}, not ${show(value)}`)];
}

function describe(error: ErrorObject): Description | undefined {
  return (DESCRIBERS[error.keyword] ?? describeOther)(error);
}

function inWords(type: string): string {
  return (
    { array: "a list", object: "a map", integer: "a whole number", boolean: "true or false", null: "null" }[type] ??
    `a ${type}`
  );
}

function show(value: unknown): string {
  if (typeof value === "function") return "a function";
  if (typeof value === "object" && value !== null) return Array.isArray(value) ? "a list" : "a map";
  return typeof value === "string"
    ? JSON.stringify(value.length > 60 ? `${value.slice(0, 57)}...` : value)
    : String(value);
}

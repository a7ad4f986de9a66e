import { Ajv, type ErrorObject, type ValidateFunction } from "ajv";
import { formatPath, isRecord, once, type Path } from "../core/data.ts";
import type { Model, SettingSchema } from "../core/model.ts";
import { HomeportError, type Problem } from "../core/problem.ts";
import { err, ok, type Result } from "../core/result.ts";
import { nearest, suggest } from "../core/suggest.ts";
import { type Availability, describeAvailability, lacks, parseVersion } from "../core/version.ts";

/** Something wrong at one path of a document. The message continues the path: "ports[0] must be…". */
export interface Violation {
  readonly path: Path;
  readonly message: string;
  readonly hint?: string;
}

/** What a document is checked against. */
export interface Target {
  /** The version of the program that will read it. By default, the newest in the catalog. */
  readonly version?: string;
}

interface Context {
  readonly title: string;
  readonly versions: readonly string[];
  readonly version?: string;
}

const ajv = once(() =>
  // Compiling is most of the cost of a check, and these options halve it.
  new Ajv({
    allErrors: true,
    verbose: true,
    passContext: true,
    strict: false,
    meta: false,
    validateSchema: false,
    code: { optimize: false },
  })
    .addKeyword({
      keyword: "availability",
      errors: false,
      validate(this: Context, availability: Availability) {
        return this.version === undefined || !lacks(availability, this.version, this.versions);
      },
    })
    .addKeyword({
      keyword: "variants",
      errors: false,
      validate(this: Context, variants: readonly SettingSchema[], data: unknown) {
        return !isRecord(data) || variants.some((variant) => violationsOf(variant, data, this).length === 0);
      },
    })
    .addKeyword({
      keyword: "values",
      errors: false,
      validate: (values: readonly unknown[], data: unknown) => typeof data === "object" || values.includes(data),
    }),
);

const compiled = new WeakMap<object, ValidateFunction>();

/** Gathers everything in `value` that the model, or the target version, does not allow. */
export function validate({ title, versions, schema }: Model, value: unknown, target: Target = {}): Violation[] {
  const version = target.version === undefined ? versions.at(-1) : parseVersion(`${target.version}.0`);
  if (target.version !== undefined && version === undefined) {
    return [
      { path: [], message: `cannot be checked against "${target.version}", which is not a version such as 1.2.3` },
    ];
  }
  return violationsOf(schema, value, { title, versions, version });
}

/** For a catalog whose versions are not exact: what no version allows, and apart from that, what the target lacks. */
export function validateLoosely(
  model: Model,
  value: unknown,
  target: Target,
): { violations: Violation[]; versionFindings: Violation[] } {
  const violations = violationsOf(model.schema, value, model);
  const known = new Set(violations.map(({ path, message }) => `${path} ${message}`));
  const versionFindings = validate(model, value, target).filter(
    ({ path, message }) => !known.has(`${path} ${message}`),
  );
  return { violations, versionFindings };
}

function violationsOf(schema: SettingSchema, value: unknown, context: Context): Violation[] {
  const check = compiled.get(schema) ?? ajv().compile(schema);
  compiled.set(schema, check);
  if (check.call(context, value)) return [];
  return (check.errors ?? []).flatMap((error) => {
    const found =
      error.keyword === "variants"
        ? againstNearest(error.schema as SettingSchema[], error.data, context)
        : [describe(error, context) ?? []].flat();
    return found.map((one) => ({ ...one, path: [...pathOf(error.instancePath, value), ...(one.path ?? [])] }));
  });
}

/** The nearest variant is the one that knows most of the object's keys, and then has least to complain of. */
function againstNearest(variants: readonly SettingSchema[], value: unknown, context: Context): Violation[] {
  const ranked = variants.map((variant) => ({
    known: Object.keys(value as object).filter((key) => Object.hasOwn(variant.properties ?? {}, key)).length,
    violations: violationsOf(variant, value, context),
  }));
  return ranked.sort((a, b) => b.known - a.known || a.violations.length - b.violations.length)[0]?.violations ?? [];
}

type Description = (Omit<Violation, "path"> & { path?: Path }) | undefined;
type Describer = (error: ErrorObject, schema: SettingSchema, context: Context) => Description;

const tooShort: Describer = ({ params }) => ({
  message: params.limit === 1 ? "must not be empty" : `must have a length of ${params.limit} or more`,
});

/** By Ajv's keyword. */
const DESCRIBERS: Readonly<Record<string, Describer>> = {
  additionalProperties: ({ params: { additionalProperty: name } }, { properties = {} }) => ({
    path: [name],
    message: "is not a known setting",
    hint: suggest(name, Object.keys(properties)),
  }),
  availability: (_, { availability = {} }, { title, version }) => ({
    message: `needs version ${describeAvailability(availability)} of the ${title}; the target is ${version}`,
  }),
  values({ data }, { values = [], type }) {
    // A wrong type has been told already.
    if (type && !type.includes(typeof data) && !(Number.isInteger(data) && type.includes("integer"))) return undefined;
    const close = nearest(String(data), values.map(String));
    const message = `must be one of ${values.map((value) => JSON.stringify(value)).join(", ")}, not ${show(data)}`;
    return { message, hint: close && `Did you mean "${close}"?` };
  },
  type: ({ params, data }) => ({
    message: `must be ${[params.type].flat().map(inWords).join(" or ")}, not ${show(data)}`,
  }),
  required: ({ params }) => ({ path: [params.missingProperty], message: "is required" }),
  minItems: tooShort,
  minLength: tooShort,
  maxItems: ({ params }) => ({ message: `must have at most ${params.limit} items` }),
  uniqueItems: ({ params, data }) => ({ message: `must not hold ${show((data as unknown[])[params.i])} twice` }),
  propertyNames: () => undefined,
};

const describeOther: Describer = ({ message, data, propertyName }) =>
  propertyName === undefined
    ? { message: `${message}, not ${show(data)}` }
    : { path: [propertyName], message: `is not a valid name: it ${message}` };

function describe(error: ErrorObject, context: Context): Description {
  return (DESCRIBERS[error.keyword] ?? describeOther)(error, error.parentSchema as SettingSchema, context);
}

function inWords(type: string): string {
  return (
    { array: "a list", object: "a map", integer: "a whole number", boolean: "true or false", null: "null" }[type] ??
    `a ${type}`
  );
}

function show(value: unknown): string {
  if (typeof value === "object" && value !== null) return Array.isArray(value) ? "a list" : "a map";
  return typeof value === "string"
    ? JSON.stringify(value.length > 60 ? `${value.slice(0, 57)}...` : value)
    : String(value);
}

function pathOf(pointer: string, root: unknown): Path {
  let node = root;
  return pointer
    .split("/")
    .slice(1)
    .map((escaped) => {
      const key = escaped.replaceAll("~1", "/").replaceAll("~0", "~");
      const step = Array.isArray(node) ? Number(key) : key;
      node = (node as Record<string, unknown>)[key];
      return step;
    });
}

export function toProblem({ path, message, hint }: Violation): Problem {
  return { message: `${formatPath(path) || "the document"} ${message}`, hint };
}

export function resultOf<T>(value: T, violations: readonly Violation[]): Result<T, HomeportError> {
  return violations.length === 0 ? ok(value) : err(new HomeportError(violations.map(toProblem)));
}

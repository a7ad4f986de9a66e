// Stack files and scripts run without a type check. These checks stand in for it.
import { formatPath } from "./data.ts";
import type { SettingSchema } from "./model.ts";
import { HomeportError, type Problem } from "./problem.ts";
import { type Violation, violationsOf } from "./violations.ts";

/** A JSON Schema for each option; `{}` takes anything. Stack files run without a type check, and this stands in for it. */
export type OptionsSchema<Options> = { readonly [Key in keyof Options]-?: SettingSchema };

export const ANY: SettingSchema = {};
export const STRING: SettingSchema = { type: ["string"] };
export const STRINGS: SettingSchema = { type: ["array"], items: STRING };
export const BOOLEAN: SettingSchema = { type: ["boolean"] };
export const OBJECT: SettingSchema = { type: ["object"] };
export const FUNCTION: SettingSchema = { type: ["function"] };

/** An object with exactly these options. A key that is added to the type does not compile until it is here too. */
export function optionsObject<Options>(
  properties: OptionsSchema<Options>,
  required: readonly (keyof Options & string)[] = [],
): SettingSchema {
  return { ...OBJECT, properties, required, additionalProperties: false };
}

/** One of some words. They are keys, so that a word that is added to the type does not compile until it is here too. */
export function oneOf<Word extends string>(words: Readonly<Record<Word, true>>): SettingSchema {
  return { ...STRING, values: Object.keys(words) };
}

/** What is wrong with the options of a call such as `route()`. A contributor's own need no name: its place has one. */
export function optionProblems(call: string | undefined, options: unknown, schema: SettingSchema): Problem[] {
  return violationsOf(schema, options).map((violation) => optionProblem(call, violation));
}

export function assertOptions(call: string, options: unknown, schema: SettingSchema): void {
  const problems = optionProblems(call, options, schema);
  if (problems.length > 0) throw new HomeportError(problems);
}

/** Reports what is wrong, and returns the other options, so that one mistake does not lead to more. */
export function soundOptions<Options extends object>(
  call: string,
  options: Options,
  schema: SettingSchema,
  report: (problems: readonly Problem[]) => void,
): Partial<Options> {
  const violations = violationsOf(schema, options);
  if (violations.length === 0) return options;
  report(violations.map((violation) => optionProblem(call, violation)));
  const unsound = new Set(violations.map(({ path }) => path[0]));
  if (unsound.has(undefined)) return {};
  return Object.fromEntries(Object.entries(options).filter(([key]) => !unsound.has(key))) as Partial<Options>;
}

/** What is wrong with an argument that is a single value. */
export function argumentProblems(call: string, value: unknown, schema: SettingSchema): Problem[] {
  return violationsOf(schema, value).map(({ message, hint }) => ({
    message: `the argument of ${call} ${message}`,
    hint,
  }));
}

function optionProblem(call: string | undefined, { path, code, message, hint }: Violation): Problem {
  const subject = path.length > 0 ? `the option ${formatPath(path)}` : "the options";
  return {
    message: `${subject}${call ? ` of ${call}` : ""} ${code === "unknown-setting" ? "is not known" : message}`,
    hint,
  };
}

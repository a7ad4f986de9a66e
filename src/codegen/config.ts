import { existsSync } from "node:fs";
import { dirname, resolve } from "node:path";
import validRange from "semver/ranges/valid.js";
import type { Syntax } from "../command/table.ts";
import { formatPath, isRecord, mapValues, type Path } from "../core/data.ts";
import { HomeportError, type Problem } from "../core/problem.ts";
import { suggest } from "../core/suggest.ts";
import { diagnostic, readLocated } from "./diagnostic.ts";
import { isCatalogName } from "./facts.ts";

export const CONFIG_FILE = "homeport.codegen.yaml";

/** All that is needed to get a client for a program that homeport does not ship. */
export interface Descriptor {
  readonly program?: string | readonly string[];
  readonly syntax?: Syntax;
  readonly versionArguments?: readonly string[];
  readonly listArguments?: readonly string[];
  readonly skip?: readonly string[];
  readonly title?: string;
  readonly link?: string;
  readonly env?: Readonly<Record<string, string>>;
}

export interface ToolConfig extends Descriptor {
  /** A semver range. Versions outside it are left out of the types. */
  readonly versions?: string;
}

/** With absolute paths. */
export interface Config {
  readonly file: string;
  readonly out: string;
  readonly catalogs: string;
  /** What generated files import. */
  readonly runtime: string;
  /** Absent: every catalog in `catalogs`. */
  readonly tools?: Readonly<Record<string, ToolConfig>>;
  readonly schemas: Readonly<Record<string, string>>;
  readonly data: Readonly<Record<string, string>>;
  readonly lineOfTool: (name: string) => number | undefined;
}

/** Reports what is wrong with a value, at its path. */
type Rule = (value: unknown, path: Path, report: (path: Path, message: string, hint?: string) => void) => void;

const is =
  (wanted: string, test: (value: unknown) => unknown): Rule =>
  (value, path, report) => {
    if (!test(value)) report(path, `must be ${wanted}`);
  };
const isWords = (value: unknown): boolean => Array.isArray(value) && value.every((word) => typeof word === "string");
const TEXT = is("text", (value) => typeof value === "string" && value);
const WORDS = is("a list of words", isWords);
const SYNTAXES: readonly Syntax[] = ["cobra", "argparse", "optparse", "goflag"];

const map =
  (ruleFor: (key: string) => Rule): Rule =>
  (value, path, report) => {
    if (value !== null && !isRecord(value)) return report(path, "must be a map");
    for (const [key, item] of Object.entries(value ?? {})) ruleFor(key)(item, [...path, key], report);
  };
const fields = (rules: Readonly<Record<string, Rule>>): Rule =>
  map(
    (key) =>
      (Object.hasOwn(rules, key) && rules[key]) ||
      ((_, path, report) => report(path, "is not a known setting", suggest(key, Object.keys(rules)))),
  );
const named = (rule: Rule): Rule =>
  map((key) =>
    isCatalogName(key) ? rule : (_, path, report) => report(path, 'needs a name of lower-case letters, digits and "-"'),
  );

// ajv would do, but loading it would double the time of a run with nothing to do.
const CONFIG = fields({
  out: TEXT,
  catalogs: TEXT,
  runtime: TEXT,
  schemas: named(TEXT),
  data: named(TEXT),
  tools: named(
    fields({
      versions: is('a range in quotes, such as ">=26"', (value) => typeof value === "string" && validRange(value)),
      program: is(
        "a program's name, or a list of words",
        (value) => value && isWords([value].flat()) && [value].flat().length > 0,
      ),
      syntax: is(`one of ${SYNTAXES.join(", ")}`, (value) => SYNTAXES.includes(value as Syntax)),
      versionArguments: WORDS,
      listArguments: WORDS,
      skip: WORDS,
      title: TEXT,
      link: TEXT,
      env: map(() => TEXT),
    }),
  ),
});

/** Reads the generator's configuration. The default file may be absent; one that was named may not. */
export function readConfig(given?: string): Config {
  const file = resolve(given ?? CONFIG_FILE);
  const { value, lineAt } =
    given !== undefined || existsSync(file) ? readLocated(file) : { value: null, lineAt: () => undefined };
  const problems: Problem[] = [];
  CONFIG(value, [], (path, message, hint) =>
    problems.push(
      ...diagnostic("bad-config", `${formatPath(path) || "the file"} ${message}`, { file, line: lineAt(path) }, hint)
        .problems,
    ),
  );
  if (problems.length > 0) throw new HomeportError(problems);

  const {
    out = "generated",
    catalogs = "schemas",
    runtime = "homeport/runtime",
    tools,
    schemas,
    data,
  } = (value ?? {}) as Partial<Config>;
  const path = (relative: string): string => resolve(dirname(file), relative);
  return {
    file,
    out: path(out),
    catalogs: path(catalogs),
    runtime,
    tools: tools ? mapValues(tools, (tool) => tool ?? {}) : undefined,
    schemas: mapValues(schemas ?? {}, path),
    data: mapValues(data ?? {}, path),
    lineOfTool: (name) => lineAt(["tools", name]),
  };
}

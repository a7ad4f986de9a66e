import { formatPath, isRecord } from "../core/data.ts";
import type { SettingSchema } from "../core/model.ts";
import { HomeportError } from "../core/problem.ts";
import { readText } from "../core/text-file.ts";
import { parseYaml } from "../core/yaml-read.ts";
import { validate } from "../documents/validate.ts";

/** The `gates` of quality-gate.yml. Paths start at that file. */
export interface Gates {
  readonly complexity?: {
    readonly cyclomatic_max?: number;
    readonly cognitive_max?: number;
    readonly paths?: readonly string[];
  };
  readonly coverage?: { readonly line_min?: number; readonly branch_min?: number; readonly report?: string };
  readonly mutation?: { readonly score_min?: number; readonly report?: string };
}

const PERCENT = { type: ["number"], minimum: 0, maximum: 100 };
const COUNT = { type: ["integer"], minimum: 1, maximum: 250 };
const PATH = { type: ["string"], minLength: 1 };
const section = (properties: Record<string, SettingSchema>): SettingSchema => ({
  type: ["object"],
  properties,
  additionalProperties: false,
});

const SCHEMA: SettingSchema = {
  ...section({
    gates: section({
      complexity: section({
        cyclomatic_max: COUNT,
        cognitive_max: COUNT,
        paths: { type: ["array"], items: PATH, minItems: 1 },
      }),
      coverage: section({ line_min: PERCENT, branch_min: PERCENT, report: PATH }),
      mutation: section({ score_min: PERCENT, report: PATH }),
    }),
  }),
  required: ["gates"],
};

export function readGates(file: string): Gates {
  const { value, placeOf } = parseYaml(readText(file), file);
  const problems = validate({ title: "quality limits", versions: [], schema: SCHEMA }, value).map(
    ({ path, message, hint }) => ({
      message: `${formatPath(path) || "the file"} ${message}`,
      place: placeOf(path),
      hint,
    }),
  );
  if (problems.length > 0) throw new HomeportError(problems);
  const { gates } = value as { gates: Gates };
  const hasLimit = (one: unknown): boolean => isRecord(one) && Object.keys(one).some((key) => /_(max|min)$/.test(key));
  const idle = Object.entries(gates).find(([, one]) => !hasLimit(one))?.[0];
  if (idle === undefined && Object.keys(gates).length > 0) return gates;
  const path = idle ? ["gates", idle] : ["gates"];
  throw new HomeportError({
    message: `${formatPath(path)} sets no limit, so it could never fail`,
    place: placeOf(path),
  });
}

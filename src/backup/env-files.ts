// An imported stack's passwords are in its `.env` and its services' env files, which are seldom in git. So a backup has their values.

import { posix } from "node:path";
import { canonical, unique, unlessEmpty } from "../core/data.ts";
import { formatDotEnv } from "../documents/compose/dotenv.ts";
import { hasVariables, unescapeAll } from "../documents/compose/template.ts";
import type { Plan } from "../stack/plan/plan.ts";
import { ProjectEnvironment } from "../stack/plan/project-environment.ts";

/** By path from the stack's folder: the variables that the stack uses of each file. */
export type EnvFiles = Readonly<
  Record<string, { readonly raw?: boolean; readonly variables: Readonly<Record<string, string>> }>
>;

export function usedEnvFiles(plan: Plan): EnvFiles {
  const environment = new ProjectEnvironment(plan);
  const outer = (plan.outerVariables ?? []).map((name) => [name, environment.lookup(name)]);
  const variables = canonical(Object.fromEntries(outer));
  const files: Record<string, EnvFiles[string]> = {};
  // Later ones win, so the last can have them all.
  for (const file of plan.envFiles ?? []) files[file] = { variables: {} };
  if (unlessEmpty(variables)) files[plan.envFiles?.at(-1) ?? ".env"] = { variables };
  for (const reference of Object.values(plan.variables)) {
    if (!("file" in reference)) continue;
    const { raw, name } = reference;
    const file = posix.normalize(reference.file);
    files[file] = { raw, variables: { ...files[file]?.variables, [name]: environment.valueOf(reference) } };
  }
  return files;
}

/** Those that a plan names, which is one that has its variables left in. */
export function namedEnvFiles({ envFiles, services, backups }: Plan): string[] {
  const specs = Object.entries(services).flatMap(([name, { spec }]) => (name === backups?.service ? [] : spec));
  const ofServices = specs.flatMap(({ env_file = [] }) =>
    unescapeAll([env_file].flat()).map((entry) => (typeof entry === "string" ? entry : entry.path)),
  );
  const inherits = specs.some(({ environment = {} }) => Object.values(environment).includes(null));
  const usesVariables = inherits || hasVariables(JSON.stringify(specs).replace(/\$\{HOMEPORT_/g, ""));
  return unique([...(envFiles ?? (usesVariables ? [".env"] : [])), ...ofServices].map((file) => posix.normalize(file)));
}

export function formatEnvFile({ raw, variables }: EnvFiles[string]): string {
  return raw
    ? Object.entries(variables)
        .map(([name, value]) => `${name}=${value}\n`)
        .join("")
    : formatDotEnv(variables);
}

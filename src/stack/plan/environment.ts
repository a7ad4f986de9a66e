import type { Service } from "../../../generated/documents/compose-file.ts";
import { isRecord, mapValues, unlessEmpty } from "../../core/data.ts";
import { HomeportError } from "../../core/problem.ts";
import { asMap } from "../../documents/compose/normalize.ts";
import { unescapeAll } from "../../documents/compose/template.ts";
import type { CallSite } from "../define/call-site.ts";
import type { Wiring, WiringContext } from "./wiring.ts";

/**
 * Puts what a service takes from its env files and from the environment into its settings, as variables of the plan. A
 * change to one is then in the diff, and its value is encrypted in state. Compose makes the same container of either.
 */
export function withOuterVariables(
  service: Service,
  wiring: Wiring,
  { draft, projectEnvironment }: WiringContext,
  site: CallSite,
): Service {
  if (!projectEnvironment) return service;
  const inherited = <T>(variables: T): T => {
    if (!isRecord(variables)) return variables;
    const passOn = (name: string): string | null =>
      /^\w+$/.test(name) && projectEnvironment.lookup(name) !== undefined
        ? `\${${wiring.carry(name, { template: `\${${name}}` })}}`
        : null;
    return mapValues(variables, (value, name) => value ?? passOn(name)) as T;
  };

  const fromFiles: Record<string, string> = {};
  for (const entry of unescapeAll([service.env_file ?? []].flat())) {
    const { path: file, required = true, format } = typeof entry === "string" ? { path: entry } : entry;
    if (String(required) === "false" && !projectEnvironment.hasFile(file)) continue;
    const source = { file, raw: format === "raw" || undefined };
    try {
      for (const name of projectEnvironment.envFile(source).keys()) {
        fromFiles[name] = `\${${wiring.carry(name, { ...source, name })}}`;
      }
    } catch (error) {
      if (!(error instanceof HomeportError)) throw error;
      draft.report(site, `the env file ${error.message}`);
    }
  }

  const { environment, build } = service;
  const own = inherited(environment);
  const listed = Object.entries(fromFiles).map(([name, value]) => `${name}=${value}`);
  return {
    ...service,
    env_file: undefined,
    environment: Array.isArray(own) ? [...listed, ...own] : unlessEmpty({ ...fromFiles, ...own }),
    build:
      typeof build === "object" ? { ...build, args: inherited(asMap("args", build.args) as typeof build.args) } : build,
  };
}

import { type Config, composeFileModel, type Secret } from "../../../generated/documents/compose-file.ts";
import { canonical, mapLeaves, mapValues } from "../../core/data.ts";
import { withoutVariables } from "../../documents/compose/check.ts";
import { toProblem, validate } from "../../documents/validate.ts";
import type { CallSite } from "../define/call-site.ts";
import type { PlannedFile, PlannedFileSet, PlannedSource } from "./plan.ts";
import type { ServiceContext } from "./service.ts";

/** A top-level definition of a network, volume, config, secret or model, checked and turned into templates. */
export function settleDefinition<T>(
  section: string,
  name: string,
  { spec, site }: { readonly spec: unknown; readonly site: CallSite },
  context: ServiceContext,
): PlannedSource<T> {
  const wiring = context.wiringFor([section, name]);
  // A network's settings are all filled in: it has no use for a password.
  const settled = canonical(
    mapLeaves(spec ?? {}, (leaf, path) => wiring.setting(leaf, section === "networks" ? [path.join(" ")] : path, site)),
  );
  const file = { [section]: { [name]: settled } };
  const violations = withoutVariables(validate(composeFileModel, file, { version: context.composeVersion }), file);
  context.draft.problems.push(...violations.map((violation) => ({ ...toProblem(violation), place: site.place })));

  const { environment } = settled as Config | Secret;
  if (environment === undefined || !context.projectEnvironment) {
    return { spec: settled as T, variables: wiring.variableNames };
  }
  if (context.projectEnvironment.lookup(environment) === undefined) {
    context.draft.warnings.push({
      message: `the variable ${environment} is not set, so it is empty`,
      place: site.place,
    });
  }
  const carried = { ...(settled as T), environment: wiring.carry(environment, { template: `\${${environment}}` }) };
  return { spec: carried, variables: wiring.variableNames };
}

export function settleFileSets(context: ServiceContext): Record<string, PlannedFileSet> {
  return mapValues(Object.fromEntries(context.draft.fileSets), ({ service, files, check, after = [], site }, name) => {
    const wiring = context.wiringFor([name]);
    const planned = mapValues(files, (content, path) => wiring.file({ path, content }, site) as PlannedFile);
    const awaited = wiring.needs.flatMap((need) => (need.kind === "order" ? need.service : []));
    const order = Object.keys(files);
    const link = context.draft.linkToOther(service);
    return {
      service: link?.service ?? service,
      stack: link?.stack,
      order,
      files: planned,
      variables: wiring.variableNames,
      check,
      after: [...new Set([...after, ...awaited])].sort(),
    };
  });
}

import { composeFileModel, type Service } from "../../generated/documents/compose-file.ts";
import { canonical, compareText, groupBy, mapValues, unique } from "../core/data.ts";
import { formatProblem, HomeportError, type Problem } from "../core/problem.ts";
import { err, ok, type Result } from "../core/result.ts";
import { networksOf } from "../documents/compose/references.ts";
import { escapeAll } from "../documents/compose/template.ts";
import { toProblem, validate } from "../documents/validate.ts";
import { checkPlan } from "./checks/index.ts";
import { Draft } from "./draft.ts";
import { reportThrown } from "./failure.ts";
import type { ImageOverrides } from "./images.ts";
import type { Plan, PlannedFile, PlannedFileSet } from "./plan.ts";
import { connectService, settleService } from "./plan-service.ts";
import { StackScope } from "./scope.ts";
import type { Site } from "./site.ts";
import type { StackDefinition } from "./stack.ts";
import { Wiring } from "./wiring.ts";

const DEFAULTS: Service = {
  restart: "unless-stopped",
  logging: { driver: "json-file", options: { "max-size": "10m", "max-file": "3" } },
};

export interface PlanOptions {
  /** The installed Compose. Without it, the version that the stack declares, or else the newest. */
  readonly composeVersion?: string;
  readonly images?: ImageOverrides;
  /** More checks, whose problems are reported with the plan's own. */
  readonly check?: (plan: Plan) => readonly Problem[];
}

/** Runs a stack's code and settles what it declared. It starts no process, and reports every mistake at once. */
export function buildPlan(definition: StackDefinition, options: PlanOptions = {}): Result<Plan, HomeportError> {
  const draft = new Draft(definition.name);
  if (typeof definition.name !== "string" || !/^[a-z0-9][a-z0-9_-]*$/.test(definition.name)) {
    draft.report(
      definition.site,
      `${JSON.stringify(definition.name)} cannot be the name of a stack`,
      'Use lower-case letters, digits, "-" and "_".',
    );
  }
  const isWhole = declare(definition, draft);
  const plan = assemble(definition, draft, options);
  // With part of the stack missing, references to that part would only be noise.
  if (isWhole) checkPlan(plan, draft);
  const problems = [...draft.problems, ...(options.check?.(plan) ?? [])];
  return problems.length === 0 ? ok(plan) : err(new HomeportError(inReadingOrder(problems)));
}

/** Returns whether the stack's code ran to its end. */
function declare({ define, site }: StackDefinition, draft: Draft): boolean {
  let running = site;
  try {
    const returned: unknown = define(new StackScope(draft, site));
    if (returned instanceof Promise) {
      returned.catch(() => {});
      draft.report(
        site,
        "a stack's function cannot be async",
        "Await what you need at the top of the file, above defineStack.",
      );
      return false;
    }
    for (const [name, proxy] of draft.proxies) {
      running = proxy.site;
      proxy.serve(draft.routes.filter((route) => route.proxy === name).sort((a, b) => compareText(a.url, b.url)));
    }
    for (const patch of draft.patches) patch();
    return true;
  } catch (error) {
    reportThrown(draft, error, running);
    return false;
  }
}

function assemble({ name: project, options: stackOptions }: StackDefinition, draft: Draft, options: PlanOptions): Plan {
  const composeVersion = options.composeVersion ?? stackOptions.compose;
  const context = {
    draft,
    composeVersion,
    defaults: escapeAll(stackOptions.defaults ?? DEFAULTS),
    images: options.images ?? new Map(),
  };
  const settled = new Map(
    [...draft.services].map(([name, declared]) => [name, settleService(name, declared, context)]),
  );
  const wirings = [...settled.values()].map(({ wiring }) => wiring);

  const fileSets = mapValues(
    Object.fromEntries(draft.fileSets),
    ({ service, files, check, after = [], site }, name): PlannedFileSet => {
      const wiring = new Wiring(draft, [name]);
      wirings.push(wiring);
      const planned = mapValues(files, (content, path) => wiring.file({ path, content }, site) as PlannedFile);
      const awaited = wiring.needs.flatMap((need) => (need.kind === "order" ? need.service : []));
      const variables = [...wiring.variables.keys()].sort();
      return {
        service,
        order: Object.keys(files),
        files: planned,
        variables,
        check,
        after: unique([...after, ...awaited]).sort(),
      };
    },
  );

  const routesTo = groupBy(draft.routes, ({ to }) => to.service);
  const services = mapValues(Object.fromEntries(settled), ({ wiring, site, ...service }, name) => ({
    ...service,
    spec: connectService(
      name,
      settled,
      (routesTo.get(name) ?? []).map(({ proxy }) => proxy),
      draft,
    ),
    liveFiles: Object.values(fileSets)
      .flatMap((set) => (set.service === name ? set.order : []))
      .sort(),
    variables: [...wiring.variables.keys()].sort(),
    place: site.place,
  }));

  const checkedSpec = <T>(section: string, name: string, { spec, site }: { spec: T; site: Site }): T => {
    const violations = validate(
      composeFileModel,
      { [section]: { [name]: canonical(spec) } },
      { version: composeVersion },
    );
    draft.problems.push(...violations.map((violation) => ({ ...toProblem(violation), place: site.place })));
    return escapeAll(spec);
  };
  const usesDefault = Object.values(services).some(({ spec }) => networksOf(spec).includes("default"));
  const networks = mapValues(Object.fromEntries(draft.networks), (network, name) =>
    checkedSpec("networks", name, network),
  );
  return canonical({
    project,
    services,
    fileSets,
    networks: usesDefault ? { default: {}, ...networks } : networks,
    volumes: mapValues(Object.fromEntries(draft.volumes), (volume, name) => ({
      ...volume,
      site: undefined,
      spec: checkedSpec("volumes", name, volume),
    })),
    routes: draft.routes
      .map(({ url, to }) => ({ url, service: to.service, port: to.number }))
      .sort((a, b) => compareText(a.url, b.url)),
    secrets: mapValues(Object.fromEntries(draft.secrets), ({ site, ...secret }) => ({ ...secret, place: site.place })),
    variables: Object.fromEntries(wirings.flatMap(({ variables }) => [...variables])),
  });
}

function inReadingOrder(problems: readonly Problem[]): Problem[] {
  const distinct = new Map(problems.map((problem) => [formatProblem(problem), problem]));
  return [...distinct.values()].sort(
    ({ place: a }, { place: b }) => compareText(a?.file ?? "", b?.file ?? "") || (a?.line ?? 0) - (b?.line ?? 0),
  );
}

import type { ComposeFile } from "../../../generated/documents/compose-file.ts";
import { mapValues } from "../../core/data.ts";
import { formatDotEnv } from "../../documents/compose/dotenv.ts";
import { isOn } from "../../documents/compose/mounts.ts";
import type { Plan } from "../plan/plan.ts";
import { expand } from "../plan/variables.ts";
import { attachmentsOf, RENDERED_HEADER, type RenderedFile, renderPlan } from "./render.ts";

const PRIVATE = 0o600;

export interface Ejected {
  readonly files: ReadonlyMap<string, RenderedFile>;
  /** The secret files that are mounted as they are, so the container's user must be able to read them. */
  readonly mounted: readonly string[];
}

/** All that plain Compose needs. Values are in `.env`, from which Compose puts them into containers by itself. */
export function ejectPlan(plan: Plan, values: Readonly<Record<string, string>>): Ejected {
  // Compose cannot write into a read-only container, so those get files that it can mount.
  const mounted = new Map<string, RenderedFile>();
  for (const [name, service] of Object.entries(plan.services).filter(([, { spec }]) => isOn(spec.read_only))) {
    for (const { source, path } of attachmentsOf(name, service)) {
      const template = service.files[path]?.template;
      if (template !== undefined) mounted.set(`secrets/${source}`, { text: expand(template, values), mode: PRIVATE });
    }
  }
  const fromFiles = <T>(sources: Readonly<Record<string, T>> | undefined) =>
    sources &&
    mapValues(sources, (source, name) => (mounted.has(`secrets/${name}`) ? { file: `./secrets/${name}` } : source));
  const rendered = renderPlan(
    plan,
    (file): ComposeFile => ({ ...file, configs: fromFiles(file.configs), secrets: fromFiles(file.secrets) }),
  );

  const variables = { ...(plan.profiles && { COMPOSE_PROFILES: plan.profiles.join(",") }), ...values };
  const dotEnv = {
    text: `${RENDERED_HEADER}. It holds secrets: keep it private.\n${formatDotEnv(variables)}`,
    mode: PRIVATE,
  };
  return { files: new Map([...rendered, [".env", dotEnv], ...mounted]), mounted: [...mounted.keys()] };
}

import { ExitError } from "../../command/errors.ts";
import { HomeportError, type Problem } from "../../core/problem.ts";
import { compareVersions } from "../../core/version.ts";
import type { Plan } from "../../stack/plan.ts";
import { inlineCompose } from "../../stack/render.ts";
import type { Engine } from "../engine.ts";
import { runCompose } from "./project.ts";

/** The first with `configs` that do not come from a local file. */
const OLDEST_COMPOSE = "2.23.1";

export async function assertComposeIsUsable(engine: Engine): Promise<string | undefined> {
  const version = await engine.composeVersion();
  if (version === undefined || compareVersions(version, OLDEST_COMPOSE) >= 0) return version;
  throw new HomeportError({
    message: `Compose ${version} lacks configs with inline content, which deliver a stack's files`,
    hint: `Install Compose ${OLDEST_COMPOSE} or later: https://docs.docker.com/compose/install/.`,
  });
}

/** Compose has rules beyond its schema. Asking it about the whole file now is better than hearing of them later. */
export async function composeProblems(
  engine: Engine,
  plan: Plan,
  values: Readonly<Record<string, string>>,
): Promise<Problem[]> {
  if (Object.keys(plan.services).length === 0) return [];
  const provided = Object.entries(plan.services).filter(([, { spec }]) => spec.provider);
  if (provided.length > 0) {
    const hint = "It has no container to gate. Put it in a profile, and run it with `homeport compose`.";
    return provided.map(([name, { place }]) => ({
      message: `${name} is run by a Compose provider plugin, which homeport cannot deploy`,
      hint,
      place,
    }));
  }
  try {
    await runCompose(
      engine,
      { file: inlineCompose(plan), values, folder: plan.folder },
      engine.compose.config({ quiet: true }),
    );
    return [];
  } catch (error) {
    if (!(error instanceof ExitError)) throw error;
    const service = /services?[ .[]"?([\w.-]+?)["\].: ]/.exec(error.stderr)?.[1] ?? "";
    return [{ message: "Compose refuses the stack", hint: error.stderr.trim(), place: plan.services[service]?.place }];
  }
}

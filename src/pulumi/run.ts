// What a whole program and a component have in common: all that happens before a resource is registered.

import { once } from "../core/data.ts";
import { formatProblem, HomeportError, messageOf, type Problem } from "../core/problem.ts";
import { dataFormatProblems } from "../engine/data-format.ts";
import { followedImages, imageIds, lackedImages, pullImages } from "../engine/images.ts";
import type { Orchestrator } from "../engine/orchestrator.ts";
import { preflight } from "../engine/preflight.ts";
import { newSeed } from "../engine/secrets/derive.ts";
import { needsSeed, resolveSecrets } from "../engine/secrets/resolve.ts";
import type { SecretSupply } from "../engine/secrets/supply.ts";
import { buildPlan, type PlanOptions } from "../stack/build-plan.ts";
import { parseImageOverrides } from "../stack/images.ts";
import type { Plan } from "../stack/plan.ts";
import type { StackDefinition } from "../stack/stack.ts";
import { CONFIG, configuredRotations } from "./config.ts";
import type { Deployment } from "./declarations.ts";
import { Project } from "./project.ts";
import { allConfig, getStack, isDryRun, log } from "./sdk.ts";
import { StackConfig } from "./stack-config.ts";

type Values = Readonly<Record<string, string>>;

/** One run of a Pulumi program. */
export class Run {
  static readonly current = once(() => new Run());

  readonly project = Project.around(process.cwd()) as Project;
  readonly stack = getStack();
  readonly config = allConfig();

  plan(
    definition: StackDefinition,
    supply: SecretSupply,
    options: Pick<PlanOptions, "composeVersion" | "remote" | "swarm">,
  ): Plan {
    const images = parseImageOverrides(process.env.HOMEPORT_IMAGES);
    const check = (plan: Plan): Problem[] => supply.problems(plan);
    return buildPlan(definition, { ...options, images, folder: this.project.folder, check }).unwrap();
  }

  /** By name. */
  async secrets(plan: Plan, supply: SecretSupply): Promise<Record<string, string>> {
    const seed = needsSeed(plan) ? await this.#seed() : "";
    return resolveSecrets(plan, seed, supply, { rotations: configuredRotations(this.config) });
  }

  /** Holds a plan against its engine, and pulls its images. It throws if a deploy would go wrong halfway. */
  async admit(orchestrator: Orchestrator, plan: Plan, values: Values): Promise<Deployment> {
    const { engine } = orchestrator;
    const [{ problems, warnings, hasData }, lacked] = await Promise.all([
      preflight(orchestrator, plan, values, this.project.stackLabel(this.stack)),
      isDryRun() ? undefined : lackedImages(engine, plan),
    ]);
    const hasLostSeed = hasData && !this.config[CONFIG.seed] && needsSeed(plan);
    for (const warning of hasLostSeed ? [...warnings, lostSeed(this.stack)] : warnings) {
      log.warn(formatProblem(warning));
    }
    if (problems.length === 0 && lacked) {
      await pullImages(engine, plan, (line) => log.info(line), lacked);
    }
    problems.push(...(await dataFormatProblems(orchestrator, plan)));
    if (problems.length > 0) throw new HomeportError(problems);
    return this.deployment(plan, values, await imageIds(engine, followedImages(plan)));
  }

  deployment(plan: Plan, values: Values, followed: Deployment["followed"]): Deployment {
    return {
      plan,
      values,
      followed,
      stackLabel: this.project.stackLabel(this.stack),
      projectFolder: this.project.folder,
    };
  }

  readonly #seed = once(async (): Promise<string> => {
    // A preview stores nothing, so until the first deploy any seed will do for it.
    const known = this.config[CONFIG.seed] || (isDryRun() && newSeed());
    try {
      return known || (await new StackConfig(this.stack, { cwd: this.project.folder }).seed());
    } catch (error) {
      throw new HomeportError({
        message: "the stack has no seed for its generated secrets, and one could not be stored",
        hint: `${messageOf(error)}\nStore one yourself: openssl rand -hex 32 | pulumi config set --secret ${CONFIG.seed}`,
      });
    }
  });
}

function lostSeed(stack: string): Problem {
  return {
    message: `the stack's volumes exist, but Pulumi.${stack}.yaml has no ${CONFIG.seed}, so its generated secrets will be new ones`,
    hint: "If you still have that file, put it back. The shipped contributors take on new passwords; other services may lock you out.",
  };
}

// The Pulumi program. A project's entry point is one line: export { default } from "homeport/program";
import * as pulumi from "@pulumi/pulumi";
import { formatProblem, HomeportError, messageOf, type Problem } from "../core/problem.ts";
import { dataFormatProblems } from "../engine/data-format.ts";
import { Engine } from "../engine/engine.ts";
import { followedImages, imageIds, pullImages } from "../engine/images.ts";
import { assertComposeIsUsable, preflight } from "../engine/preflight.ts";
import { newSeed } from "../engine/secrets/derive.ts";
import { needsSeed, resolveSecrets, variableValues } from "../engine/secrets/resolve.ts";
import { SecretSupply } from "../engine/secrets/supply.ts";
import { buildPlan } from "../stack/build-plan.ts";
import { parseImageOverrides } from "../stack/images.ts";
import { loadStack } from "../stack/load.ts";
import { assertFinished, CONFIG, configuredRotations, configuredSecrets, Project } from "./project.ts";
import { registerPlan } from "./resources.ts";
import { StackConfig } from "./stack-config.ts";

/** The exit code by which a Node program tells Pulumi that it failed and has said why. */
const ALREADY_REPORTED = 32;

export interface StackOutputs {
  /** The Compose project. */
  readonly project: string;
  /** Each route's URL, with the service behind it. */
  readonly urls: Readonly<Record<string, string>>;
}

/** Deploys the stack file of the current Pulumi stack. */
export default async function program(): Promise<StackOutputs> {
  try {
    return await deploy();
  } catch (error) {
    if (!(error instanceof HomeportError)) throw error;
    // Thrown, it would cost many seconds while the SDK winds down. Nothing has been registered, so nothing is pending.
    await pulumi.log.error(error.message);
    process.exit(ALREADY_REPORTED);
  }
}

async function deploy(): Promise<StackOutputs> {
  const project = Project.around(process.cwd()) as Project;
  const stack = pulumi.getStack();
  const config = pulumi.runtime.allConfig();
  assertFinished(config);
  const engine = new Engine(project.folder);
  const supply = new SecretSupply(project.folder, configuredSecrets(config));
  const file = project.stackFile(stack, config[CONFIG.file]);

  const [composeVersion, definition] = await Promise.all([assertComposeIsUsable(engine), loadStack(file)]);
  const images = parseImageOverrides(process.env.HOMEPORT_IMAGES);
  const plan = buildPlan(definition, {
    composeVersion,
    images,
    folder: project.folder,
    check: (built) => supply.problems(built),
  }).unwrap();

  const lacksSeed = !config[CONFIG.seed] && needsSeed(plan);
  // A preview stores nothing, so until the first deploy any seed will do for it.
  const seed =
    lacksSeed && !pulumi.runtime.isDryRun() ? await storeSeed(project, stack) : (config[CONFIG.seed] ?? newSeed());
  const values = variableValues(
    plan,
    await resolveSecrets(plan, seed, supply, { rotations: configuredRotations(config) }),
  );

  const { problems, warnings, hasData } = await preflight(engine, plan, values, project.stackLabel(stack));
  for (const warning of lacksSeed && hasData ? [...warnings, lostSeed(stack)] : warnings) {
    pulumi.log.warn(formatProblem(warning));
  }
  if (problems.length === 0 && !pulumi.runtime.isDryRun()) {
    await pullImages(engine, plan, (image) => pulumi.log.info(`pulling ${image}`));
  }
  problems.push(...(await dataFormatProblems(engine, plan)));
  if (problems.length > 0) throw new HomeportError(problems);

  const followed = await imageIds(engine, followedImages(plan));
  await registerPlan({ plan, values, followed, stackLabel: project.stackLabel(stack), projectFolder: project.folder });
  return { project: plan.project, urls: Object.fromEntries(plan.routes.map(({ url, service }) => [url, service])) };
}

async function storeSeed(project: Project, stack: string): Promise<string> {
  try {
    return await new StackConfig(stack, { cwd: project.folder }).seed();
  } catch (error) {
    throw new HomeportError({
      message: "the stack has no seed for its generated secrets, and one could not be stored",
      hint: `${messageOf(error)}\nStore one yourself: openssl rand -hex 32 | pulumi config set --secret ${CONFIG.seed}`,
    });
  }
}

function lostSeed(stack: string): Problem {
  return {
    message: `the stack's volumes exist, but Pulumi.${stack}.yaml has no ${CONFIG.seed}, so its generated secrets will be new ones`,
    hint: "If you still have that file, put it back. The shipped contributors take on new passwords; other services may lock you out.",
  };
}

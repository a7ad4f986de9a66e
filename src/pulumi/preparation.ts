// All that happens between a plan and its resources. A program, a component and `homeport up` itself go this one way.

import type { BackupSetup } from "../backup/setup.ts";
import type { Notices } from "../core/notices.ts";
import { formatProblem, HomeportError, type Problem } from "../core/problem.ts";
import { alwaysPulledImages, imageIds } from "../engine/docker/images.ts";
import type { Orchestrator } from "../engine/orchestrator.ts";
import { setOwner } from "../engine/preflight/owner.ts";
import { preflightAndPull } from "../engine/preflight/preflight.ts";
import type { Survey } from "../engine/preflight/survey.ts";
import { CONFIG } from "../project/config.ts";
import { setupFor, stackSecrets } from "../project/planning.ts";
import type { Project } from "../project/project.ts";
import { needsSeed } from "../secrets/resolve.ts";
import type { SecretSupply } from "../secrets/supply.ts";
import type { Plan } from "../stack/plan/plan.ts";
import type { Deployment } from "./declarations.ts";

type Values = Readonly<Record<string, string>>;

/** One preview or deploy of one Pulumi stack. */
export interface StackRun {
  readonly project: Project;
  readonly stack: string;
  /** Decrypted. */
  readonly config: Values;
  readonly isPreview: boolean;
  readonly notices: Notices;
  /** The bind mounts that may move to an empty folder. */
  readonly startEmpty?: readonly string[];
  /** The Compose project whose lock on the engine is held already. */
  readonly lockedProject?: string;
  /** Whether state has resources of a Compose project, or a job of that project's that has run. */
  readonly hasState: (project: string, job?: string) => Promise<boolean>;
  /** Called only if the config has no seed, and one is needed. */
  readonly makeSeed: () => Promise<string>;
}

/** By name. */
export function secretsFor({ config, makeSeed }: StackRun, plan: Plan, supply: SecretSupply): Promise<Values> {
  return stackSecrets(plan, { config, supply, makeSeed });
}

/** Holds a plan against its engine, and pulls its images. It throws if a deploy would go wrong halfway. */
export async function prepareDeployment(
  run: StackRun,
  orchestrator: Orchestrator,
  { plan, values }: Pick<Deployment, "plan" | "values">,
  supply: SecretSupply,
  survey?: Promise<Survey>,
): Promise<Deployment> {
  const { project, stack, config, isPreview, notices, startEmpty } = run;
  const stackLabel = project.stackLabel(stack);
  const { hasData } = await preflightAndPull(orchestrator, plan, values, {
    stackLabel,
    hasState: (job) => run.hasState(plan.project, job),
    startEmpty,
    pull: !isPreview,
    notices,
    survey,
  });
  if (!isPreview) await setOwner(orchestrator, plan.project, stackLabel);
  if (hasData && !config[CONFIG.seed] && needsSeed(plan)) notices.warn(formatProblem(lostSeed(stack)));
  const { engine } = orchestrator;
  const pulledIds = await imageIds(engine, alwaysPulledImages(plan));
  const deployment = await describeDeployment(run, { plan, values, pulledIds }, supply, { isLocal: engine.isLocal });
  if (deployment.setup && !isPreview) await prepareBackups(run, orchestrator, deployment.setup);
  return deployment;
}

/** It checks nothing, and needs no engine. */
export async function describeDeployment(
  run: StackRun,
  { plan, values, pulledIds }: Pick<Deployment, "plan" | "values" | "pulledIds">,
  supply: SecretSupply,
  { isLocal = false } = {},
): Promise<Deployment> {
  const stackLabel = run.project.stackLabel(run.stack);
  const projectFolder = run.project.folder;
  const deployment = { plan, values, pulledIds, stackLabel, projectFolder };
  if (!plan.backups) return deployment;
  const config = { ...run.config, [CONFIG.seed]: run.config[CONFIG.seed] || (await run.makeSeed()) };
  const sources = { config, supply, values, stackLabel, projectFolder: isLocal ? projectFolder : undefined };
  return { ...deployment, setup: setupFor(plan, sources) };
}

async function prepareBackups(run: StackRun, orchestrator: Orchestrator, setup: BackupSetup): Promise<void> {
  const backups = await import("../backup/before-deploy.ts");
  const stop = new AbortController();
  // Or Ctrl-C would end this process with a service paused.
  const interrupt = (): void => stop.abort(new HomeportError({ message: "interrupted by SIGINT" }));
  const hasLock = run.lockedProject === setup.plan.project;
  const caller = { orchestrator, reporter: run.notices, signal: stop.signal, command: "pulumi", hasLock };
  process.on("SIGINT", interrupt);
  try {
    await backups.prepareBackups(caller, setup);
    stop.signal.throwIfAborted();
  } finally {
    process.off("SIGINT", interrupt);
  }
}

function lostSeed(stack: string): Problem {
  return {
    message: `the stack's volumes exist, but Pulumi.${stack}.yaml has no ${CONFIG.seed}, so its generated secrets will be new ones`,
    hint: "If these are its first generated secrets, all is well. If not, put the old file back: the shipped contributors take on new passwords, but other services may lock you out.",
  };
}

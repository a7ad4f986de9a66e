import { once } from "../core/data.ts";
import { HomeportError, messageOf } from "../core/problem.ts";
import { CONFIG, START_EMPTY } from "../project/config.ts";
import { Project } from "../project/project.ts";
import { StackConfig } from "../project/stack-config.ts";
import { newSeed } from "../secrets/derive.ts";
import { exportState, resourceOutputs } from "./driver/checkpoint.ts";
import type { StackRun } from "./preparation.ts";
import { inheritedLock } from "./provider-locks.ts";
import { allConfig, getStack, isDryRun, log } from "./sdk.ts";

/** The run that Pulumi has started this process for. */
export const programRun = once((): StackRun => {
  const project = Project.around(process.cwd()) as Project;
  const stack = getStack();
  const hasState = async (name: string): Promise<boolean> =>
    resourceOutputs(await exportState(stack, { cwd: project.folder })).some((one) => one.project === name);
  return {
    project,
    stack,
    config: allConfig(),
    isPreview: isDryRun(),
    notices: { note: (text) => log.info(text), warn: (text) => log.warn(text) },
    startEmpty: process.env[START_EMPTY]?.split("\n"),
    lockedProject: inheritedLock()?.project,
    hasState,
    // A preview stores nothing, so until the first deploy any seed will do for it.
    makeSeed: once(async () => (isDryRun() ? newSeed() : storeSeed(project, stack))),
  };
});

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

import { coded } from "../core/codes.ts";
import { once } from "../core/data.ts";
import { onLongWait } from "../core/deadline.ts";
import type { Notices } from "../core/notices.ts";
import { HomeportError, messageOf } from "../core/problem.ts";
import { CONFIG, START_EMPTY } from "../project/config.ts";
import { SelectedStack } from "../project/selected-stack.ts";
import { newSeed } from "../secrets/derive.ts";
import { exportState, resourceOutputs } from "./driver/checkpoint.ts";
import { stateHas } from "./kinds/kind.ts";
import type { StackRun } from "./preparation.ts";
import { inheritedLock } from "./provider-locks.ts";
import { encodeRemark } from "./remarks.ts";
import { allConfig, getStack, isDryRun, log } from "./sdk.ts";

const notices: Notices = {
  note: (text, kind) => log.info(encodeRemark(text, kind)),
  warn: (text) => log.warn(encodeRemark(text)),
};

/** The stack that Pulumi has started this process for. */
export const runningStack = once(() => SelectedStack.running(getStack(), allConfig(), notices));

/** The run that Pulumi has started this process for. */
export const programRun = once((): StackRun => {
  onLongWait((text) => notices.note(text, coded("long-wait")));
  const stack = runningStack();
  const hasState = async (project: string, job?: string): Promise<boolean> =>
    stateHas(resourceOutputs(await exportState(await stack.pulumiCli())), project, job);
  return {
    project: stack.project,
    stack: stack.name,
    config: allConfig(),
    isPreview: isDryRun(),
    notices,
    startEmpty: process.env[START_EMPTY]?.split("\n"),
    lockedProject: inheritedLock()?.project,
    hasState,
    // A preview stores nothing, so until the first deploy any seed will do for it.
    makeSeed: once(async () => (isDryRun() ? newSeed() : storeSeed(stack))),
  };
});

async function storeSeed(stack: SelectedStack): Promise<string> {
  try {
    return await stack.pulumiConfig.seed();
  } catch (error) {
    throw new HomeportError({
      message: "the stack has no seed for its generated secrets, and one could not be stored",
      hint: `${messageOf(error)}\nStore one yourself: openssl rand -hex 32 | pulumi config set --secret ${CONFIG.seed}`,
    });
  }
}

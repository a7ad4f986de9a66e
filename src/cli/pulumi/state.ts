import type { Identity } from "../../engine/engine.ts";
import { assertBelongsTo } from "../../pulumi/belonging.ts";
import { runPulumi } from "../../pulumi/stack-config.ts";
import type { Deployable } from "../deployable.ts";
import type { Workspace } from "./workspace.ts";

/** The engine that the stack is on, if that is not the one that it is pointed at. */
export async function otherEngine({ workspace, engine }: Deployable): Promise<Identity | undefined> {
  const [state, { id }] = await Promise.all([workspace.state(), engine.identity()]);
  return state.find((resource) => resource.engine && resource.engine.id !== id)?.engine;
}

/** For commands that go to the engine without Pulumi, which would have checked this. */
export async function assertSameEngine(prepared: Deployable): Promise<void> {
  await assertBelongsTo(prepared.engine, await otherEngine(prepared));
}

/** Config stays, and with it the generated secrets. */
export async function forgetState({ target, surroundings }: Workspace): Promise<void> {
  await runPulumi(["state", "delete", "--all", "--yes", `--stack=${target.stack}`], surroundings);
}

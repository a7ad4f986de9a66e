import type { StackConfig } from "../../project/stack-config.ts";
import type { State } from "../kinds/kind.ts";
import type { Change } from "./changes.ts";
import type { StateOptions } from "./checkpoint.ts";
import type { LastDeploy } from "./last-deploy.ts";
import type { UpdateKind, UpdateOptions } from "./update.ts";

/** All that an operation asks of Pulumi, for one stack. */
export interface PulumiStack {
  readonly config: Pick<StackConfig, "read" | "set" | "remove" | "seed">;
  update(kind: UpdateKind, options?: UpdateOptions): Promise<Change[]>;
  /** The outputs of its resources. */
  state(options?: StateOptions): Promise<State[]>;
  /** With its secrets. Nothing, if only Pulumi can tell what the next deploy would do. */
  lastDeploy(signal?: AbortSignal): Promise<LastDeploy | undefined>;
  /** Clears Pulumi's own lock. */
  cancel(): Promise<void>;
  /** Empties its state. Config stays, and with it the generated secrets. */
  forget(): Promise<void>;
}

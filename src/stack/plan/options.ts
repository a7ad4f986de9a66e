import type { Problem } from "../../core/problem.ts";
import type { ImageOverrides } from "./images.ts";
import type { ImageLock } from "./lock-file.ts";
import type { Plan } from "./plan.ts";
import type { SharedService } from "./shared.ts";
export interface PlanOptions {
  /** The installed Compose. Without it, the version that the stack declares, or else the newest. */
  readonly composeVersion?: string;
  readonly images?: ImageOverrides;
  readonly lock?: ImageLock;
  /** Where `.env` is and relative paths start, unless the stack names a folder of its own. */
  readonly folder?: string;
  /** Leaves `interpolated` text and env files for Compose to read. Such a plan is for rendering, not for deploying. */
  readonly keepVariables?: boolean;
  /** The engine is on another machine, which does not have this one's folders. */
  readonly remote?: boolean;
  readonly swarm?: boolean;
  /** A fingerprint of the program that runs scheduled backups. It is asked only for a stack that has them. */
  readonly schedulerVersion?: () => string;
  /** What another stack shares. Nothing, if that is not known. */
  readonly sharedBy?: (stack: string) => readonly SharedService[] | undefined;
  /** More checks, whose problems are reported with the plan's own. */
  readonly check?: (plan: Plan) => readonly Problem[];
}

// The Pulumi program. A project's entry point is one line: export { default } from "homeport/program";

import { mask, maskError } from "../core/mask.ts";
import { HomeportError } from "../core/problem.ts";
import type { StackOutputs } from "./declarations.ts";
import { withHeartbeat } from "./heartbeat.ts";
import { encodeFailure } from "./remarks.ts";
import { invoke, log } from "./sdk.ts";

/** The exit code by which a Node program tells Pulumi that it failed and has said why. */
const ALREADY_REPORTED = 32;

/** Deploys the stack file of the current Pulumi stack. */
export default async function program(): Promise<StackOutputs> {
  startProvider();
  try {
    return await withHeartbeat(async () => (await import("./deploy.ts")).deploy());
  } catch (error) {
    if (!(error instanceof HomeportError)) throw maskError(error);
    // Thrown, it would cost many seconds while the SDK winds down. No resource has been registered, so none is pending.
    const code = encodeFailure(error);
    if (code) await log.info(code);
    await log.error(mask(error.message));
    process.exit(ALREADY_REPORTED);
  }
}

/**
 * Pulumi starts the provider's process when it is first needed. Calling any function of it, which fails since it has none,
 * makes that happen while the stack is still being read.
 */
function startProvider(): void {
  invoke("pulumi-nodejs:dynamic:start", {}).catch(() => {});
}

import type { Holding } from "../../backup/holdings.ts";
import { takeBackup } from "../../backup/take.ts";
import { variableValues } from "../../engine/secrets/resolve.ts";
import type { Deployable } from "../deployable.ts";
import { note } from "../terminal.ts";
import { sealSecrets } from "./secrets.ts";

const SIGNALS = ["SIGINT", "SIGTERM"] as const;

/** Backs volumes up into a new folder under `parent`. Interrupted, it first lets go of what it has paused. */
export async function save(prepared: Deployable, volumes: readonly Holding[], parent: string): Promise<string> {
  const { plan, workspace } = prepared;
  const secrets = await sealSecrets(prepared);
  // Only jobs need them. A container that is running has its own.
  const values = plan.swarm ? variableValues(plan, await workspace.secrets(plan)) : {};
  const interrupted = new AbortController();
  const interrupt = (): void => interrupted.abort();
  for (const signal of SIGNALS) process.on(signal, interrupt);
  try {
    const onVolume = ({ key }: Holding): void => note(`Saving ${key}…`);
    return await takeBackup({ ...prepared, volumes, values, secrets, parent, onVolume, signal: interrupted.signal });
  } finally {
    for (const signal of SIGNALS) process.off(signal, interrupt);
  }
}

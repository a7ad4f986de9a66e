import type { Holding } from "../../backup/holdings.ts";
import { takeBackup } from "../../backup/take.ts";
import type { Deployable } from "../deployable.ts";
import { note } from "../terminal.ts";
import { sealSecrets } from "./secrets.ts";

const SIGNALS = ["SIGINT", "SIGTERM"] as const;

/** Backs volumes up into a new folder under `parent`. Interrupted, it first lets go of what it has paused. */
export async function save(prepared: Deployable, volumes: readonly Holding[], parent: string): Promise<string> {
  const secrets = await sealSecrets(prepared);
  const interrupted = new AbortController();
  const interrupt = (): void => interrupted.abort();
  for (const signal of SIGNALS) process.on(signal, interrupt);
  try {
    const onVolume = ({ key }: Holding): void => note(`Saving ${key}…`);
    return await takeBackup({ ...prepared, volumes, secrets, parent, onVolume, signal: interrupted.signal });
  } finally {
    for (const signal of SIGNALS) process.off(signal, interrupt);
  }
}

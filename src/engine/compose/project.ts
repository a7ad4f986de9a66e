import { devNull } from "node:os";
import { resolve } from "node:path";
import type { GlobalOptions } from "../../../generated/clients/compose.ts";
import type { ComposeFile } from "../../../generated/documents/compose-file.ts";
import type { Runnable } from "../../command/command.ts";
import type { Output } from "../../command/execute.ts";
import { renderCompose } from "../../documents/compose/render.ts";
import { valuesToMask } from "../../stack/plan/variables.ts";
import type { Engine } from "../docker/engine.ts";

/** A variable to name as the source of a file that is delivered another way. */
export const PLACEHOLDER = "HOMEPORT_PLACEHOLDER";

/** Whatever the user's shell says, a file with one service in it must not make orphans of the others. */
const SETTLED_ENVIRONMENT = {
  COMPOSE_IGNORE_ORPHANS: "true",
  COMPOSE_REMOVE_ORPHANS: "false",
  COMPOSE_PROFILES: "",
  COMPOSE_COMPATIBILITY: "false",
  // An attestation has the time in it, so every build would make a new image, even one that changes nothing.
  BUILDX_NO_DEFAULT_ATTESTATIONS: "1",
};

export interface ComposeInput {
  readonly file: ComposeFile;
  /** By variable. */
  readonly values: Readonly<Record<string, string>>;
  /** What relative paths start from. */
  readonly folder: string;
}

/** Runs a Compose command on a file that is never written down. Secrets go by the environment, not as arguments. */
export function runCompose(
  engine: Engine,
  { file, values, folder }: ComposeInput,
  command: { globals(flags: GlobalOptions): Runnable },
): Promise<Output> {
  const globals = {
    projectName: file.name,
    projectDirectory: resolve(engine.folder, folder),
    file: "-",
    envFile: devNull,
    ansi: "never",
  } as const;
  const env = { ...values, [PLACEHOLDER]: "\n", ...SETTLED_ENVIRONMENT };
  return engine.run(command.globals(globals), { stdin: renderCompose(file), env, secrets: valuesToMask(values) });
}

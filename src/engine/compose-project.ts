import { devNull } from "node:os";
import type { GlobalOptions } from "../../generated/clients/compose.ts";
import type { ComposeFile } from "../../generated/documents/compose-file.ts";
import type { Runnable } from "../command/command.ts";
import type { Output } from "../command/execute.ts";
import { renderCompose } from "../documents/compose/render.ts";
import type { Engine } from "./engine.ts";

/** A variable to name as the source of a file that is delivered another way. */
export const PLACEHOLDER = "HOMEPORT_PLACEHOLDER";

/** Whatever the user's shell says, a file with one service in it must not make orphans of the others. */
const SETTLED_ENVIRONMENT = {
  COMPOSE_IGNORE_ORPHANS: "true",
  COMPOSE_REMOVE_ORPHANS: "false",
  COMPOSE_PROFILES: "",
  COMPOSE_COMPATIBILITY: "false",
};

/** Runs a Compose command on a file that is never written down. Secrets go by the environment, not as arguments. */
export function runCompose(
  engine: Engine,
  file: ComposeFile,
  values: Readonly<Record<string, string>>,
  command: { globals(flags: GlobalOptions): Runnable },
): Promise<Output> {
  const globals = {
    projectName: file.name,
    projectDirectory: engine.folder,
    file: "-",
    envFile: devNull,
    ansi: "never",
  } as const;
  const options = {
    stdin: renderCompose(file),
    env: { ...values, [PLACEHOLDER]: "\n", ...SETTLED_ENVIRONMENT },
    secrets: Object.values(values),
  };
  return engine.run(command.globals(globals), options);
}

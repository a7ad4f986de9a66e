import { devNull } from "node:os";
import { resolve } from "node:path";
import type { GlobalOptions } from "../../../../generated/clients/compose.ts";
import type { Runnable } from "../../../command/command.ts";
import type { Output } from "../../../command/execute.ts";
import { linesOf } from "../../../command/parsers/json.ts";
import type { Wait } from "../../../core/deadline.ts";
import { HomeportError } from "../../../core/problem.ts";
import { renderCompose } from "../../../documents/compose/render.ts";
import type { ComposeApi, ComposeInput, Driver } from "../api.ts";
import { inheritedCompose } from "../found-compose.ts";
import type { Client } from "./client.ts";

/** Whatever the user's shell says, a file with one service in it must not make orphans of the others. */
const SETTLED_ENVIRONMENT = {
  COMPOSE_IGNORE_ORPHANS: "true",
  COMPOSE_REMOVE_ORPHANS: "false",
  COMPOSE_PROFILES: "",
  COMPOSE_COMPATIBILITY: "false",
  // An attestation has the time in it, so every build would make a new image, even one that changes nothing.
  BUILDX_NO_DEFAULT_ATTESTATIONS: "1",
};

export function composeDriver(client: Client): Driver<ComposeApi> {
  const { compose } = client;

  /** Secrets go by the environment, and not as arguments. */
  function run(
    wait: Wait,
    { file, values, folder }: ComposeInput,
    command: { globals(flags: GlobalOptions): Runnable },
  ): Promise<Output> {
    const globals = {
      projectName: file.name,
      projectDirectory: resolve(client.folder, folder),
      file: "-",
      envFile: devNull,
      ansi: "never",
    } as const;
    const options = { stdin: renderCompose(file), env: { ...values, ...SETTLED_ENVIRONMENT } };
    return client.run(wait, command.globals(globals), options);
  }

  return {
    async installation() {
      const hint = "See https://docs.docker.com/compose/install/.";
      const found = inheritedCompose() ?? (await compose.detect()).match({ ok: (one) => one, err: () => undefined });
      if (found) return found;
      throw new HomeportError({ message: "Docker Compose is not installed", hint });
    },

    async validate(wait, input) {
      await run(wait, input, compose.config({ quiet: true }));
    },

    async hashes(wait, input) {
      const lines = linesOf(await run(wait, input, compose.config({ hash: "*" }).globals({ profile: "*" })));
      return new Map(lines.map((line) => line.split(" ", 2) as [string, string]));
    },

    async create(wait, input, { services, force }) {
      const forceRecreate = force || undefined;
      await run(wait, input, compose.up({ services, noStart: true, noDeps: true, pull: "never", forceRecreate }));
    },

    async createMissing(wait, input, services) {
      await run(wait, input, compose.create({ services, noRecreate: true, pull: "never" }));
    },

    async start(wait, input, services) {
      await run(wait, input, compose.up({ services, detach: true, noDeps: true, noRecreate: true, pull: "never" }));
    },

    async build(wait, input, services) {
      await run(wait, input, compose.build({ services }));
    },

    async logs(wait, projectName, request, onLine) {
      // Given a project's name and no file, Compose goes by the containers' labels.
      const logs = compose.logs({ ...request, noColor: true }).globals({ projectName, envFile: devNull });
      await client.run(wait, logs, { onLine, env: { COMPOSE_FILE: undefined } });
    },
  };
}

import type { Runnable } from "../../command/command.ts";
import type { Engine } from "../docker/engine.ts";
import type { RecordCarrier } from "../docker/records.ts";
import { type EngineSocket, withLabel } from "../docker/socket.ts";
/** A config belongs to the whole swarm, so every manager sees it. */
export function configCarrier({ docker: { config }, socket }: Engine): RecordCarrier {
  return {
    // Swarm refuses an empty one.
    create: (name, label) => withInput(config.create({ config: name, file: "-", label }), "\n"),
    list: (options) => config.ls(options),
    ask: (label) => askSpecs(socket, "configs", label),
    createdAt: (name) => config.inspect({ configs: name, format: "{{json .CreatedAt}}" }),
    remove: (configs) => config.rm({ configs }),
  };
}

interface Spec {
  readonly Name: string;
  readonly Labels: Readonly<Record<string, string>>;
}

/** The configs or secrets that have a label, if the socket answers. */
export async function askSpecs(
  socket: EngineSocket,
  kind: "configs" | "secrets",
  label: string,
): Promise<Spec[] | undefined> {
  return (await socket.ask<{ Spec: Spec }[]>(`/${kind}?${withLabel(label)}`))?.map((one) => one.Spec);
}

function withInput(command: Runnable, stdin: string): Runnable {
  return { ...command, run: (options) => command.run({ ...options, stdin }) };
}

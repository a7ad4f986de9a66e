import type { Engine } from "../docker/engine.ts";
import type { RecordCarrier } from "../docker/records.ts";
import { type EngineSocket, withLabel } from "../docker/socket.ts";

/** A config belongs to the whole swarm, so every manager sees it. */
export function configCarrier(engine: Engine): RecordCarrier {
  const { config } = engine.docker;
  return {
    // Swarm refuses an empty one.
    create: (name, label) => engine.run(config.create({ config: name, file: "-", label }), { stdin: "\n" }),
    list: (options) => config.ls(options),
    ask: (label) => askSpecs(engine.socket, "configs", label),
    createdAt: (name) => config.inspect({ configs: name, format: "{{json .CreatedAt}}" }),
    remove: (configs) => engine.runOnExisting(config.rm({ configs })),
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

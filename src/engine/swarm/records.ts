import type { RecordCarrier } from "../docker/records.ts";
import type { Manager } from "./manager.ts";

/** A config belongs to the whole swarm, so every manager sees it. */
export function configCarrier({ swarm }: Manager): RecordCarrier {
  return {
    create: (name, labels) => swarm.createFile("configs", name, labels, ""),
    list: (label) => swarm.listFiles("configs", label),
    remove: (names) => swarm.removeFiles("configs", names),
  };
}

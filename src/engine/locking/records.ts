// What homeport notes down on the engine, where a laptop, a CI job and a schedule all see it. A record never changes.
// On Docker it outlives a clean-up. Still, anyone can remove it, so no guard may take its absence to mean that all is well.

import { randomBytes } from "node:crypto";
import { HomeportError } from "../../core/problem.ts";
import type { Engine, Volume } from "../docker/engine.ts";
import type { SwarmApi } from "../docker/swarm-api.ts";
import { createLastingVolume, isPrunable } from "../volumes/lasting.ts";

const FORMAT = 1;
const PROJECT_LABEL = "homeport.record.project";
const CONTENT_LABEL = "homeport.record";
/** Swarm allows 64 characters in all. */
const LONGEST_PROJECT = 30;

export type RecordKind =
  "lock" | "killed" | "step" | "detached" | "owner" | "repository" | "run" | "alarm" | "link" | "copy";

export interface EngineRecord<Data = unknown> {
  readonly name: string;
  readonly kind: RecordKind;
  readonly data: Data;
  /** By the engine's clock. */
  readonly created: number;
}

/** The kind of labelled object that carries a record. */
export interface RecordCarrier {
  create(name: string, label: Readonly<Record<string, string>>): Promise<unknown>;
  /** `label` is `name=value`. */
  list(label: string): Promise<readonly Pick<Volume, "Name" | "Labels" | "CreatedAt">[]>;
  remove(names: readonly string[]): Promise<unknown>;
  /** The names of those that an earlier release made, and that a clean-up would remove. */
  outdated(label: string): Promise<string[]>;
}

/** An empty volume needs no image. */
export function volumeCarrier(engine: Engine): RecordCarrier {
  const { docker } = engine;
  return {
    create: (name, labels) => createLastingVolume(engine, name, labels),
    list: (label) => docker.listVolumes(label),
    remove: (names) => docker.removeVolumes(names),
    outdated: async (label) =>
      (await engine.isPodman()) ? [] : (await docker.listVolumes(label)).filter(isPrunable).map(({ Name }) => Name),
  };
}

/** A config belongs to the whole swarm, so every manager sees it, and nothing prunes it. */
export function configCarrier(swarm: SwarmApi): RecordCarrier {
  return {
    create: (name, labels) => swarm.createFile("configs", name, labels, ""),
    list: (label) => swarm.listFiles("configs", label),
    remove: (names) => swarm.removeFiles("configs", names),
    outdated: async () => [],
  };
}

export class Records {
  constructor(
    private readonly engine: Engine,
    private readonly carrier: RecordCarrier,
  ) {}

  /** Returns the new record's name. */
  async add(project: string, kind: RecordKind, data: unknown): Promise<string> {
    const name = `homeport-${kind}.${project.slice(0, LONGEST_PROJECT)}.${randomBytes(6).toString("hex")}`;
    const label = { [PROJECT_LABEL]: project, [CONTENT_LABEL]: JSON.stringify({ format: FORMAT, kind, data }) };
    await this.carrier.create(name, label);
    return name;
  }

  async list(project: string): Promise<EngineRecord[]> {
    return (await this.carrier.list(`${PROJECT_LABEL}=${project}`)).map(({ Name: name, Labels, CreatedAt = "" }) => {
      const { format, kind, data } = JSON.parse(Labels?.[CONTENT_LABEL] ?? "");
      if (format <= FORMAT) return { name, kind, data, created: Date.parse(CreatedAt) };
      throw new HomeportError({ message: `a newer homeport wrote ${name} on the engine`, hint: "Upgrade homeport." });
    });
  }

  /** Writes anew those that a clean-up would remove. The project's lock must be held. */
  async preserve(project: string): Promise<void> {
    const names = await this.carrier.outdated(`${PROJECT_LABEL}=${project}`);
    if (names.length === 0) return;
    // A lock is its holder's alone, and an old journal is about to be undone.
    const lasting = (await this.list(project)).filter(({ kind }) => kind !== "lock" && kind !== "step");
    for (const { name, kind, data } of lasting.filter((record) => names.includes(record.name))) {
      await this.add(project, kind, data);
      await this.remove([name]);
    }
  }

  /** In milliseconds, by the engine's clock. */
  async ageOf({ created }: EngineRecord): Promise<number> {
    return (await this.engine.now()) - created;
  }

  async remove(names: readonly string[]): Promise<void> {
    if (names.length > 0) await this.carrier.remove(names);
  }
}

export function ofKind<Data>(records: readonly EngineRecord[], kind: RecordKind): EngineRecord<Data>[] {
  return records.filter((record) => record.kind === kind) as EngineRecord<Data>[];
}

// What homeport notes down on the engine, where a laptop, a CI job and a schedule all see it. A record never changes.

import { randomBytes } from "node:crypto";
import { HomeportError } from "../../core/problem.ts";
import type { Engine, Volume } from "./engine.ts";

const FORMAT = 1;
const PROJECT_LABEL = "homeport.record.project";
const CONTENT_LABEL = "homeport.record";
/** Swarm allows 64 characters in all. */
const LONGEST_PROJECT = 30;

export type RecordKind = "lock" | "killed" | "step" | "detached" | "owner" | "repository" | "run" | "link" | "copy";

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
}

/** An empty volume needs no image, and `docker system prune` leaves it alone. */
export function volumeCarrier({ docker }: Engine): RecordCarrier {
  return {
    create: (name, labels) => docker.createVolume(name, { labels }),
    list: (label) => docker.listVolumes(label),
    remove: (names) => docker.removeVolumes(names),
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

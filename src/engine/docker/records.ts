// What homeport notes down on the engine, where a laptop, a CI job and a schedule all see it. A record never changes.

import { randomBytes } from "node:crypto";
import type { Runnable } from "../../command/command.ts";
import { HomeportError } from "../../core/problem.ts";
import { type Engine, linesOf, type Volume } from "./engine.ts";
import { withLabel } from "./socket.ts";

const FORMAT = 1;
const PROJECT_LABEL = "homeport.record.project";
const CONTENT_LABEL = "homeport.record";
const LISTING = `[{{json .Name}},{{json (.Label "${CONTENT_LABEL}")}}]`;
/** Swarm allows 64 characters in all. */
const LONGEST_PROJECT = 30;

export type RecordKind = "lock" | "killed" | "step" | "detached" | "owner" | "repository" | "run" | "link" | "copy";

export interface EngineRecord<Data = unknown> {
  readonly name: string;
  readonly kind: RecordKind;
  readonly data: Data;
}

/** The kind of labelled object that carries a record. */
export interface RecordCarrier {
  create(name: string, label: Readonly<Record<string, string>>): Promise<unknown>;
  list(options: { readonly filter: string; readonly format: string }): Runnable;
  /** A quicker way to the same list. It may give no answer. */
  ask?(label: string): Promise<readonly Pick<Volume, "Name" | "Labels">[] | undefined>;
  createdAt(name: string): Runnable;
  remove(names: readonly string[]): Promise<unknown>;
}

/** An empty volume needs no image, and `docker system prune` leaves it alone. */
export function volumeCarrier(engine: Engine): RecordCarrier {
  const { socket } = engine;
  const { volume } = engine.docker;
  const remove = async (name: string): Promise<unknown> =>
    (await socket.removeVolume(name)) || engine.runOnExisting(volume.rm({ volumes: name }));
  return {
    create: async (name, label) =>
      (await socket.createVolume(name, label)) || engine.run(volume.create({ volume: name, label })),
    list: (options) => volume.ls(options),
    ask: async (label) =>
      (await socket.ask<{ Volumes: Volume[] | null }>(`/volumes?${withLabel(label)}`))?.Volumes ?? undefined,
    createdAt: (name) => volume.inspect({ volumes: name, format: "{{json .CreatedAt}}" }),
    async remove(names) {
      for (const name of names) await remove(name);
    },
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
    const label = `${PROJECT_LABEL}=${project}`;
    const listing = this.carrier.list({ filter: `label=${label}`, format: LISTING });
    const rows: string[][] =
      (await this.carrier.ask?.(label))?.map(({ Name, Labels }) => [Name, Labels?.[CONTENT_LABEL] ?? ""]) ??
      linesOf(await this.engine.run(listing)).map((line) => JSON.parse(line));
    return rows.map(([name = "", content = ""]) => {
      const { format, kind, data } = JSON.parse(content);
      if (format <= FORMAT) return { name, kind, data };
      throw new HomeportError({ message: `a newer homeport wrote ${name} on the engine`, hint: "Upgrade homeport." });
    });
  }

  /** In milliseconds, by the engine's clock. Nothing if the record is gone. */
  async ageOf(name: string): Promise<number | undefined> {
    const [output, now] = await Promise.all([
      this.engine.runOnExisting(this.carrier.createdAt(name)),
      this.engine.now(),
    ]);
    const [created] = linesOf(output);
    return created === undefined ? undefined : now - Date.parse(JSON.parse(created));
  }

  async remove(names: readonly string[]): Promise<void> {
    if (names.length > 0) await this.carrier.remove(names);
  }
}

export function ofKind<Data>(records: readonly EngineRecord[], kind: RecordKind): EngineRecord<Data>[] {
  return records.filter((record) => record.kind === kind) as EngineRecord<Data>[];
}

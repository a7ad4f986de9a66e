import { existsSync } from "node:fs";
import { join } from "node:path";
import { digest, formatPath, isRecord } from "../../../core/data.ts";
import type { SettingSchema } from "../../../core/model.ts";
import { HomeportError } from "../../../core/problem.ts";
import { readText } from "../../../core/text-file.ts";
import { validate } from "../../../documents/validate.ts";
import type { Summary } from "../../history.ts";
import type { Sealed } from "../../seal.ts";
import type { VolumeEntry } from "../../stored.ts";

export const MANIFEST = "manifest.json";
const FORMAT = 1;

/** One volume's archive: a tar or a dump, compressed with gzip. */
export interface ArchiveEntry extends VolumeEntry {
  readonly file: string;
  /** Of the file as it is stored. */
  readonly bytes: number;
  readonly sha256: string;
}

export interface Manifest {
  readonly project: string;
  readonly created: string;
  /** The Pulumi project and stack that made it, and the id of their engine. Backups of the first release lack these. */
  readonly stack?: string;
  readonly engine?: string;
  /** By the volume's name in the stack. */
  readonly volumes: Readonly<Record<string, ArchiveEntry>>;
  /** By service. */
  readonly images?: Readonly<Record<string, string>>;
  /** Backups of earlier releases lack this. */
  readonly summary?: Summary;
  /** Pulumi config by key, and the env files. */
  readonly secrets?: Sealed;
}

const STRING = { type: ["string"] };
const record = (properties: Record<string, SettingSchema>, ...optional: string[]): SettingSchema => ({
  type: ["object"],
  properties,
  required: Object.keys(properties).filter((key) => !optional.includes(key)),
});
const SCHEMA = record(
  {
    project: STRING,
    created: STRING,
    stack: STRING,
    engine: STRING,
    images: { type: ["object"], additionalProperties: STRING },
    secrets: record({ salt: STRING, iv: STRING, tag: STRING, data: STRING }),
    volumes: {
      type: ["object"],
      additionalProperties: record(
        {
          file: { ...STRING, pattern: "^[\\w.-]+\\.gz$" },
          kind: { ...STRING, values: ["files", "dump"] },
          bytes: { type: ["integer"] },
          sha256: STRING,
          anonymous: record({ service: STRING, replica: { type: ["integer"] }, path: STRING }),
          bind: record({ service: STRING, path: STRING, isFile: { type: ["boolean"] }, owner: STRING, mode: STRING }),
          excluded: { type: ["array"], items: STRING },
          contents: { type: ["array"], items: STRING },
        },
        "anonymous",
        "bind",
        "excluded",
        "contents",
      ),
    },
  },
  "secrets",
  "stack",
  "engine",
  "images",
);

/** Where there is none, an archive's size stands in. The data is no smaller than that. */
export function summaryOf({ summary, volumes }: Manifest): Summary {
  return summary ?? { mounts: Object.entries(volumes).map(([key, { kind, bytes }]) => ({ key, kind, size: bytes })) };
}

export function formatManifest(manifest: Manifest): string {
  return `${JSON.stringify({ format: FORMAT, ...manifest, checksum: digest(manifest) }, null, 2)}\n`;
}

export function readManifest(folder: string): Manifest {
  const file = join(folder, MANIFEST);
  const refuse = (message: string, hint = "Use another backup."): never => {
    throw new HomeportError({ message, place: { file }, hint });
  };
  if (!existsSync(file)) {
    refuse("there is no such file", "Give `latest`, an id from `homeport backups`, or the folder of one backup.");
  }
  const text = readText(file);
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {}
  const { format, checksum, ...manifest } = isRecord(value)
    ? value
    : refuse("this manifest is damaged: it is not whole JSON");
  if (typeof format === "number" && format > FORMAT) {
    refuse(`this backup has format ${format}, and this homeport reads ${FORMAT}`, "Upgrade homeport.");
  }
  const [violation] = validate({ title: "backup", versions: [], schema: SCHEMA }, manifest);
  if (violation) refuse(`this manifest is damaged: ${formatPath(violation.path)} ${violation.message}`);
  if (format !== FORMAT || checksum !== digest(manifest)) {
    refuse("this manifest is damaged: it does not match its checksum");
  }
  return manifest as unknown as Manifest;
}

import { existsSync } from "node:fs";
import { join } from "node:path";
import { digest, formatPath, isRecord } from "../core/data.ts";
import type { SettingSchema } from "../core/model.ts";
import { HomeportError } from "../core/problem.ts";
import { readText } from "../core/text-file.ts";
import { validate } from "../documents/validate.ts";
import type { Sealed } from "./seal.ts";

export const MANIFEST = "manifest.json";
const FORMAT = 1;

/** One volume's archive, compressed with gzip. */
export interface Entry {
  readonly file: string;
  /** A tar of the volume's files, or what its service dumped. */
  readonly kind: "files" | "dump";
  /** Of the file as it is stored. */
  readonly bytes: number;
  readonly sha256: string;
  /** Of the service, where only that very version can load the dump. */
  readonly version?: string;
}

export interface Manifest {
  readonly project: string;
  readonly created: string;
  /** By the volume's name in the stack. */
  readonly volumes: Readonly<Record<string, Entry>>;
  /** Pulumi config, by key. */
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
    secrets: record({ salt: STRING, iv: STRING, tag: STRING, data: STRING }),
    volumes: {
      type: ["object"],
      additionalProperties: record({
        file: { ...STRING, pattern: "^[\\w.-]+\\.gz$" },
        kind: { ...STRING, values: ["files", "dump"] },
        bytes: { type: ["integer"] },
        sha256: STRING,
      }),
    },
  },
  "secrets",
);

export function formatManifest(manifest: Manifest): string {
  return `${JSON.stringify({ format: FORMAT, ...manifest, checksum: digest(manifest) }, null, 2)}\n`;
}

export function readManifest(folder: string): Manifest {
  const file = join(folder, MANIFEST);
  const refuse = (message: string, hint = "Use another backup."): never => {
    throw new HomeportError({ message, place: { file }, hint });
  };
  if (!existsSync(file)) {
    refuse("there is no such file", "Give the folder of one backup, as `homeport backup` printed it.");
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

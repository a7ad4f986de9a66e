import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { digest, once } from "../core/data.ts";
import { HomeportError } from "../core/problem.ts";
import { readText, writeText } from "../core/text-file.ts";
import type { Config } from "./config.ts";
import { diagnostic } from "./diagnostic.ts";
import { HEADER } from "./emit/header.ts";
import type { GenerateOptions } from "./jobs.ts";
import { type Job, jobsOf } from "./jobs.ts";

export interface Outcome {
  readonly written: readonly string[];
  readonly removed: readonly string[];
  readonly unchanged: readonly string[];
}

/** For each fingerprint of a job's inputs, the file that it gave and that file's hash. */
type Memory = Record<string, readonly [file: string, hash: string]>;

/** Loaded only when there is work, so that a run with nothing to do stays quick. */
const emitter = once(() => import("./emit/job.ts"));

/** Brings the output folder up to date. Nothing is written until every output has been made. */
export async function generate(config: Config, options: GenerateOptions = {}): Promise<Outcome> {
  const memoryFile = join(dirname(config.file), "node_modules/.cache/homeport", `generate-${digest(config.out)}.json`);
  const remembered = options.descriptions ? {} : recall(memoryFile);
  const generator = generatorFingerprint();
  const memory: Memory = {};
  const fresh = new Map<string, string>();

  const make = async (job: Job): Promise<void> => {
    const fingerprint = hash(JSON.stringify([generator, config.runtime, job]), ...job.inputs.map(contentOf));
    const known = remembered[fingerprint];
    if (known && hash(contentOf(known[0])) === known[1]) {
      memory[fingerprint] = known;
      return;
    }
    const { path, text } = await (await emitter()).runJob(job, config, options);
    const file = join(config.out, path);
    if (existsSync(file) && !isOurs(file)) {
      throw diagnostic(
        "not-ours",
        "the generator did not write this file, and will not replace it",
        { file, line: 1 },
        "Move it, or choose another output folder.",
      );
    }
    memory[fingerprint] = [file, hash(text)];
    if (!existsSync(file) || readText(file) !== text) fresh.set(file, text);
  };
  const failures = (await Promise.allSettled(jobsOf(config).map(make))).flatMap((outcome) =>
    outcome.status === "rejected" ? [outcome.reason] : [],
  );
  if (failures.length > 0) {
    throw (
      failures.find((error) => !(error instanceof HomeportError)) ??
      new HomeportError(failures.flatMap((error) => error.problems))
    );
  }

  const outputs = Object.values(memory)
    .map(([file]) => file)
    .sort();
  const removed = generatedFiles(config.out).filter((file) => !outputs.includes(file) && isOurs(file));
  if (!options.check) {
    for (const [file, text] of fresh) writeText(file, text);
    for (const file of removed) rmSync(file);
    if (!options.descriptions) remember(memoryFile, memory);
  }
  return {
    written: outputs.filter((file) => fresh.has(file)),
    removed,
    unchanged: outputs.filter((file) => !fresh.has(file)),
  };
}

/** Only the generator's own subfolders are looked at, since the output folder may be a user's whole `src`. */
function generatedFiles(out: string): string[] {
  const folders = ["clients", "documents", "data"].map((name) => join(out, name)).filter(existsSync);
  return folders.flatMap((folder) =>
    readdirSync(folder).flatMap((name) => (name.endsWith(".ts") ? join(folder, name) : [])),
  );
}

function isOurs(file: string): boolean {
  return contentOf(file)
    .subarray(0, HEADER.length + 3)
    .includes(HEADER);
}

/** Empty for what cannot be read. The job that needs it says why. */
function contentOf(file: string): Buffer {
  try {
    return readFileSync(file);
  } catch {
    return Buffer.alloc(0);
  }
}

function hash(...pieces: readonly (string | Buffer)[]): string {
  return pieces.reduce((sum, piece) => sum.update(piece).update("\0"), createHash("sha1")).digest("hex");
}

/** Changes when homeport is upgraded or rebuilt. */
function generatorFingerprint(): string {
  const folders = [".", "../core", "../command"].map((path) => fileURLToPath(new URL(path, import.meta.url)));
  // In a bundle, the first holds all of the code.
  const files = folders
    .filter(existsSync)
    .flatMap((folder) => readdirSync(folder, { recursive: true, encoding: "utf8" }).map((name) => join(folder, name)));
  return hash(...files.map((file) => statSync(file)).map(({ size, ctimeMs }) => `${size} ${ctimeMs}`));
}

function recall(file: string): Memory {
  try {
    return JSON.parse(contentOf(file).toString());
  } catch {
    return {};
  }
}

/** It only saves time, so a project where it cannot be kept goes without. */
function remember(file: string, memory: Memory): void {
  try {
    if (existsSync(join(file, "../../.."))) writeText(file, JSON.stringify(memory));
  } catch {}
}

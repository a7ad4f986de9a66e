import satisfies from "semver/functions/satisfies.js";
import { once } from "../../core/data.ts";
import { HomeportError } from "../../core/problem.ts";
import { type Catalog, readCatalog } from "../catalog.ts";
import type { Config } from "../config.ts";
import { diagnostic, readLocated } from "../diagnostic.ts";
import { readJsonSchema } from "../extract/json-schema.ts";
import type { GenerateOptions, Job } from "../jobs.ts";
import { emitClient, type Program } from "./client.ts";
import { emitData } from "./data.ts";
import { emitModel } from "./model.ts";

const scraper = once(() => import("../scrape/installed.ts"));

/** Makes one generated file, and says where under the output folder it goes. */
export async function runJob(
  job: Job,
  config: Config,
  options: GenerateOptions,
): Promise<{ path: string; text: string }> {
  const {
    name,
    inputs: [file = ""],
  } = job;
  if (job.kind === "data") return { path: `data/${name}.ts`, text: emitData(name, readLocated(file).value) };
  if (job.kind === "schema") {
    const { value, text } = readLocated(file);
    const snapshot = { version: "1.0.0", coverage: "full", facts: readJsonSchema(value, { file, text }) } as const;
    return {
      path: `documents/${name}.ts`,
      text: emitModel({ subject: { kind: "document", name, title: name }, snapshots: [snapshot] }, config.runtime),
    };
  }

  const catalogs = job.inputs.map((input, index) => within(readCatalog(input), job.ranges?.[index], config));
  const [first] = catalogs;
  if (first?.subject.kind === "document") {
    return { path: `documents/${name}.ts`, text: emitModel(first, config.runtime) };
  }
  const programs = await Promise.all(catalogs.map((catalog) => described(catalog as Program, config, options)));
  return { path: `clients/${name}.ts`, text: emitClient(programs, config.runtime) };
}

function within(catalog: Catalog, range: string | undefined, config: Config): Catalog {
  const { subject, snapshots } = catalog;
  const kept = snapshots.filter(({ version }) => range === undefined || satisfies(version, range));
  if (kept.length > 0) return { subject, snapshots: kept };
  const hint = `The catalog has ${snapshots[0]?.version} to ${snapshots.at(-1)?.version}.`;
  throw diagnostic(
    "bad-config",
    `no version of ${subject.name} is in "${range}"`,
    { file: config.file, line: config.lineOfTool(subject.name) },
    hint,
  );
}

async function described(
  program: Program,
  { tools }: Config,
  { descriptions, onNote }: GenerateOptions,
): Promise<Program> {
  if (!descriptions) return program;
  const { scrapeInstalled } = await scraper();
  const configured = tools?.[program.subject.name]?.program;
  try {
    const scraped = await scrapeInstalled(program.subject, {
      program: configured === undefined ? undefined : [configured].flat(),
    });
    return { ...program, descriptions: scraped.descriptions };
  } catch (error) {
    if (!(error instanceof HomeportError)) throw error;
    onNote?.(`no descriptions for ${program.subject.name}: ${error.problems[0]?.message}`);
    return program;
  }
}

import { resolve } from "node:path";
import { type Catalog, formatCatalog, readCatalog, withSnapshots } from "../../codegen/catalog.ts";
import { CatalogStore } from "../../codegen/catalog-store.ts";
import { type Config, readConfig } from "../../codegen/config.ts";
import type { Snapshot } from "../../codegen/facts.ts";
import { scrapeDownloaded } from "../../codegen/scrape/download.ts";
import { scrapeInstalled } from "../../codegen/scrape/installed.ts";
import { describedSource } from "../../codegen/upstream/described.ts";
import { SOURCES } from "../../codegen/upstream/index.ts";
import type { Source } from "../../codegen/upstream/source.ts";
import { count } from "../../core/names.ts";
import { displayPath, HomeportError, UsageError } from "../../core/problem.ts";
import { suggest } from "../../core/suggest.ts";
import { writeText } from "../../core/text-file.ts";
import { parseVersion } from "../../core/version.ts";
import { note, print } from "../terminal.ts";

interface Options {
  readonly from?: string;
  readonly download?: readonly string[];
  readonly mirror?: string;
  readonly program?: readonly string[];
  readonly as?: string;
  readonly config?: string;
}

export async function run(names: readonly string[], options: Options): Promise<undefined> {
  if (names.length > 1 && options.from === undefined) {
    throw new UsageError({ message: "name one catalog, or give --from" });
  }
  if (options.mirror !== undefined && !options.download) {
    throw new UsageError({ message: "--mirror goes with --download" });
  }
  const config = readConfig(options.config);
  const catalogs = new CatalogStore(config);

  const updated: [Catalog, readonly Snapshot[]][] = [];
  for (const source of names.map((name) => sourceNamed(name, config))) {
    const file = catalogs.find(source.subject.name);
    const catalog = { subject: source.subject, snapshots: file ? readCatalog(file).snapshots : [] };
    const added = await scrape(source, catalog.snapshots, options, config);
    updated.push([withSnapshots(catalog, added), added]);
  }
  for (const [catalog, added] of updated) {
    const file = catalogs.ownFile(catalog.subject.name);
    writeText(file, formatCatalog(catalog));
    print(
      `${displayPath(file)}: read ${added.length === 1 ? added[0]?.version : count(added.length, "source")}; it has ${count(catalog.snapshots.length, "version")}`,
    );
  }
}

function sourceNamed(name: string, { tools = {}, file }: Config): Source {
  const shipped = SOURCES.find(({ subject }) => subject.name === name);
  if (shipped) return shipped;
  if (Object.hasOwn(tools, name)) return describedSource(name, tools[name] ?? {});
  const close = suggest(name, [...SOURCES.map(({ subject }) => subject.name), ...Object.keys(tools)]);
  const hint = [close, `To add a program, describe it in ${displayPath(file)}: tools: { ${name}: { syntax: cobra } }`]
    .filter(Boolean)
    .join("\n");
  throw new HomeportError({ message: `homeport knows no tool named "${name}"`, hint });
}

async function scrape(
  source: Source,
  earlier: readonly Snapshot[],
  options: Options,
  { tools }: Config,
): Promise<Snapshot[]> {
  const { subject } = source;
  if (options.download) return scrapeDownloaded(source, earlier, options.download.map(exactVersion), options.mirror);
  if (options.from !== undefined) {
    const snapshots = source.read?.(resolve(options.from), earlier, note).filter(({ facts }) => facts.size > 1) ?? [];
    if (snapshots.length > 0) return snapshots;
    throw new HomeportError({
      message: `there are no files of ${subject.name} here`,
      place: { file: options.from },
      hint: "docs/generator.md shows the layout.",
    });
  }
  if (subject.kind === "document") {
    throw new UsageError({
      message: `${subject.name} is a format, with no help to read`,
      hint: "Give --download or --from.",
    });
  }
  note(`Reading the help of ${subject.name}…`);
  const program = options.program ?? tools?.[subject.name]?.program;
  const { snapshot } = await scrapeInstalled(subject, {
    program: program === undefined ? undefined : [program].flat(),
    version: options.as,
  });
  return [snapshot];
}

function exactVersion(text: string): string {
  const version = parseVersion(text);
  if (version === text.replace(/^v/, "")) return version;
  throw new UsageError({ message: `"${text}" is not a whole version, such as 28.5.1` });
}

import { CatalogStore } from "./catalog-store.ts";
import type { Config, ToolConfig } from "./config.ts";
import { diagnostic } from "./diagnostic.ts";

/** The shipped programs that are a subcommand of another, and so are part of its client. */
export const PLUGINS: Readonly<Record<string, readonly string[]>> = { docker: ["buildx"] };

/** What makes one generated file. The first input is its subject; any others are the catalogs of its plugins. */
export interface Job {
  readonly kind: "catalog" | "schema" | "data";
  readonly name: string;
  readonly inputs: readonly string[];
  /** For each catalog, the range of versions to keep. */
  readonly ranges?: readonly (string | undefined)[];
}

export function jobsOf(config: Config): Job[] {
  const catalogs = new CatalogStore(config);
  const hasOwnInputs = Object.keys({ ...config.schemas, ...config.data }).length > 0;
  const ownCatalogs = catalogs
    .ownNames()
    .filter(
      (name) =>
        !Object.values(config.schemas).includes(catalogs.ownFile(name)) &&
        !Object.values(config.data).includes(catalogs.ownFile(name)),
    );
  const tools: Readonly<Record<string, ToolConfig>> =
    config.tools ?? Object.fromEntries(ownCatalogs.map((name) => [name, {}]));
  const names = Object.keys(tools);
  if (names.length === 0 && !hasOwnInputs && !config.tools) {
    throw diagnostic(
      "bad-config",
      "there is nothing to generate",
      { file: config.file },
      "List tools in this file, such as: tools: { docker: {} }",
    );
  }
  const clash = Object.keys(config.schemas).find((name) => names.includes(name));
  if (clash) {
    throw diagnostic("bad-config", `"${clash}" names both a tool and a schema`, {
      file: config.file,
      line: config.lineOfTool(clash),
    });
  }

  const pluginsOf = (name: string): readonly string[] => (Object.hasOwn(PLUGINS, name) && PLUGINS[name]) || [];
  const hosts = names.filter((name) => !names.flatMap(pluginsOf).includes(name));
  return [
    ...hosts.map((name): Job => {
      const all = [name, ...pluginsOf(name)];
      return {
        kind: "catalog",
        name,
        inputs: all.map((one) => catalogs.file(one)),
        ranges: all.map((one) => tools[one]?.versions),
      };
    }),
    ...Object.entries(config.schemas).map(([name, file]): Job => ({ kind: "schema", name, inputs: [file] })),
    ...Object.entries(config.data).map(([name, file]): Job => ({ kind: "data", name, inputs: [file] })),
  ];
}

export interface GenerateOptions {
  /** Only reports. */
  readonly check?: boolean;
  /** Puts the help text of installed programs into the doc comments. */
  readonly descriptions?: boolean;
  readonly onNote?: (text: string) => void;
}

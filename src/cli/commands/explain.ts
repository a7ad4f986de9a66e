import { readCatalog } from "../../codegen/catalog.ts";
import { CatalogStore } from "../../codegen/catalog-store.ts";
import { readConfig } from "../../codegen/config.ts";
import { differences, explain, nearestVersion } from "../../codegen/explain.ts";
import { PLUGINS } from "../../codegen/jobs.ts";
import { indent, UsageError } from "../../core/problem.ts";
import { note, paint, print, table } from "../terminal.ts";

export async function run(
  tool: string,
  path: readonly string[],
  { diff }: { diff?: readonly string[] },
): Promise<undefined> {
  const [first = "", ...rest] = path;
  const isPlugin = Object.hasOwn(PLUGINS, tool) && PLUGINS[tool]?.includes(first);
  const [name, words] = isPlugin ? [first, rest] : [tool, path];
  const catalog = readCatalog(new CatalogStore(readConfig()).file(name));
  const { key, lines } = explain(catalog, words);
  if (!diff) {
    print(
      `${paint("bold", `${name} ${key}`.trim())}\n${indent(table(lines.map(([label, text]) => [paint("dim", label), text])))}`,
    );
    return;
  }

  const [from, to, extra] = diff;
  if (from === undefined || to === undefined || extra !== undefined) {
    throw new UsageError({ message: "--diff takes two versions" });
  }
  note(`${name} ${nearestVersion(catalog, from)} → ${nearestVersion(catalog, to)}`);
  print(differences(catalog, words, from, to).join("\n") || "No differences.");
}

import { existsSync, readdirSync } from "node:fs";
import { basename, join } from "node:path";
import { packageFolder } from "../core/package-folder.ts";
import { suggest } from "../core/suggest.ts";
import type { Config } from "./config.ts";
import { diagnostic } from "./diagnostic.ts";

const SHIPPED = join(packageFolder(), "schemas");

/** Finds catalogs by name: the project's own first, and then those that ship with homeport. */
export class CatalogStore {
  constructor(private readonly config: Config) {}

  /** Where the project keeps a catalog, or would. */
  ownFile(name: string): string {
    return join(this.config.catalogs, `${name}.json`);
  }

  find(name: string): string | undefined {
    return [this.ownFile(name), join(SHIPPED, `${name}.json`)].find(existsSync);
  }

  file(name: string): string {
    const file = this.find(name);
    if (file) return file;
    const hint = suggest(name, [...this.ownNames(), ...namesIn(SHIPPED)]);
    const isDescribed = Object.hasOwn(this.config.tools ?? {}, name);
    const place = isDescribed ? { file: this.config.file, line: this.config.lineOfTool(name) } : {};
    throw diagnostic(
      "no-catalog",
      `there is no catalog named "${name}"`,
      place,
      hint?.startsWith("Did") || !isDescribed ? hint : `Run \`homeport scrape ${name}\`.`,
    );
  }

  ownNames(): string[] {
    return namesIn(this.config.catalogs);
  }
}

function namesIn(folder: string): string[] {
  return (existsSync(folder) ? readdirSync(folder) : [])
    .flatMap((name) => (name.endsWith(".json") ? basename(name, ".json") : []))
    .sort();
}

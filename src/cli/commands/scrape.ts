import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { formatCatalog, readCatalog, withSnapshots } from "../../codegen/catalog.ts";
import { SOURCES } from "../../codegen/upstream/index.ts";
import { count } from "../../core/names.ts";
import { writeText } from "../../core/text-file.ts";
import { print } from "../terminal.ts";

export async function run(names: readonly string[], { from }: { from: string }): Promise<undefined> {
  for (const { subject, read } of SOURCES.filter(
    (source) => names.length === 0 || names.includes(source.subject.name),
  )) {
    const file = join("schemas", `${subject.name}.json`);
    const catalog = withSnapshots(
      { subject, snapshots: existsSync(file) ? readCatalog(file).snapshots : [] },
      read(resolve(from)),
    );
    writeText(file, formatCatalog(catalog));
    print(`${file}: ${count(catalog.snapshots.length, "version")}`);
  }
}

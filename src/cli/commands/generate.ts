import { existsSync } from "node:fs";
import { readCatalog } from "../../codegen/catalog.ts";
import { emitClient } from "../../codegen/emit/client.ts";
import { emitModel } from "../../codegen/emit/model.ts";
import { filesIn } from "../../codegen/upstream/folder.ts";
import { readText, writeText } from "../../core/text-file.ts";
import { print } from "../terminal.ts";

export async function run({ check }: { check?: boolean }): Promise<number> {
  const outputs = filesIn("schemas", ".json").map((file): [string, string] => {
    const catalog = readCatalog(file);
    const { subject } = catalog;
    return subject.kind === "program"
      ? [
          `generated/clients/${subject.name}.ts`,
          emitClient(catalog, subject, { runtime: "../../src/command/client.ts" }),
        ]
      : [`generated/documents/${subject.name}.ts`, emitModel(catalog, { runtime: "../../src/core/model.ts" })];
  });
  const outdated = outputs.filter(([file, text]) => !existsSync(file) || readText(file) !== text);
  for (const [file, text] of outdated) {
    if (!check) writeText(file, text);
    print(`${check ? "outdated" : "wrote"} ${file}`);
  }
  return check && outdated.length > 0 ? 1 : 0;
}

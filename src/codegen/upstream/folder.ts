import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { readText } from "../../core/text-file.ts";
import { compareVersions, parseVersion } from "../../core/version.ts";

/** The subfolders that are named after a version, oldest first. */
export function versionFolders(folder: string): { version: string; path: string }[] {
  return (existsSync(folder) ? readdirSync(folder, { withFileTypes: true }) : [])
    .flatMap((entry) => {
      const version = entry.isDirectory() && /^v?\d/.test(entry.name) && parseVersion(entry.name);
      return version ? [{ version, path: join(folder, entry.name) }] : [];
    })
    .sort((a, b) => compareVersions(a.version, b.version));
}

export function filesIn(folder: string, extension: string): string[] {
  return readdirSync(folder, { recursive: true, encoding: "utf8" })
    .filter((name) => name.endsWith(extension))
    .sort()
    .map((name) => join(folder, name));
}

export function readIfThere(file: string): string | undefined {
  return existsSync(file) ? readText(file) : undefined;
}

/** The rows of a tab-separated file with a header line. None if there is no such file. */
export function readTable(file: string): Record<string, string | undefined>[] {
  const [header = [], ...rows] = (readIfThere(file) ?? "")
    .trim()
    .split("\n")
    .map((line) => line.split("\t"));
  return rows.map((row) => Object.fromEntries(header.map((name, index) => [name, row[index]])));
}

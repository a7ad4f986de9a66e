import { createHash, type Hash } from "node:crypto";
import { createReadStream, existsSync, readdirSync, readlinkSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import dockerignore from "@balena/dockerignore";
import { digest } from "../../core/data.ts";
import { readText } from "../../core/text-file.ts";
import { unescapeAll } from "../../documents/compose/template.ts";
import type { ServiceUnit } from "../units.ts";

export const BUILD_CONTEXT = "build context";

/** The name of a follower's fingerprint of a service that it follows. */
export function leaderFingerprint(service: string): string {
  return `service ${service}`;
}

/** These change with every deploy, and may lie in a context. */
const OUR_OWN = /(^|\/)(\.git|\.homeport|\.pulumi|Pulumi\..*\.yaml)$/;

/** Fingerprints of a service's configs, secrets and build context, by name. Compose takes no notice when these change. */
export async function fingerprintsOf(unit: ServiceUnit, projectFolder: string): Promise<Record<string, string>> {
  const folder = resolve(projectFolder, unit.folder);
  const { configs = {}, secrets = {} } = unit.sources;
  const named = [...Object.values(configs), ...Object.values(secrets)].flatMap(({ file }) => file ?? []);
  const inline = [...Object.entries(configs), ...Object.entries(secrets)].filter(
    ([, { file, external }]) => !file && !external,
  );
  const fingerprints: Record<string, string> = Object.fromEntries(
    inline.map(([name, source]) => [name, withValues(source, unit)]),
  );
  for (const path of unescapeAll([named, unit.spec.label_file ?? []].flat())) {
    // It may be on the engine's host alone, or be readable by root alone.
    const hash = await withContent(createHash("sha256"), resolve(folder, path)).catch(() => undefined);
    if (hash) fingerprints[path] = hash.digest("hex");
  }
  const { build } = unescapeAll(unit.spec);
  const context = typeof build === "object" ? resolve(folder, build.context ?? ".") : undefined;
  if (typeof build === "object" && context) {
    const tree = existsSync(context) && (await fingerprintOfContext(context, build.dockerfile ?? "Dockerfile"));
    fingerprints[BUILD_CONTEXT] = withValues([build, tree], unit);
  }
  return fingerprints;
}

function withValues(settings: unknown, { values }: ServiceUnit): string {
  return digest([
    settings,
    JSON.stringify(settings)
      .match(/HOMEPORT_\w+/g)
      ?.map((name) => values[name]),
  ]);
}

async function fingerprintOfContext(context: string, dockerfile: string): Promise<string> {
  const ignoreFile = [resolve(context, `${dockerfile}.dockerignore`), join(context, ".dockerignore")].find(existsSync);
  const rules = ignoreFile ? readText(ignoreFile) : "";
  const ignore = dockerignore.default({ ignorecase: false }).add(rules);
  // With an exception among the rules, an ignored folder may still hold something that counts.
  const hasExceptions = /^\s*!/m.test(rules);
  const hash = createHash("sha256");
  const visit = async (folder: string): Promise<void> => {
    for (const entry of readdirSync(join(context, folder), { withFileTypes: true }).sort((a, b) =>
      a.name < b.name ? -1 : 1,
    )) {
      const path = join(folder, entry.name);
      const whole = join(context, path);
      const isIgnored = ignore.ignores(path);
      if (OUR_OWN.test(path) || (isIgnored && !(entry.isDirectory() && hasExceptions))) continue;
      if (entry.isDirectory()) await visit(path);
      else if (entry.isSymbolicLink()) hash.update(`\0${path}\0${readlinkSync(whole)}`);
      else if (entry.isFile()) await withContent(hash.update(`\0${path}\0${statSync(whole).mode & 0o100}`), whole);
    }
  };
  await visit("");
  await withContent(hash, resolve(context, dockerfile)).catch(() => {});
  return hash.digest("hex");
}

async function withContent(hash: Hash, file: string): Promise<Hash> {
  for await (const chunk of createReadStream(file)) hash.update(chunk);
  return hash;
}

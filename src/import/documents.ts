// Turns a file of Traefik's, or a pipeline, into a module.

import { statSync } from "node:fs";
import { basename } from "node:path";
import { isRecord, mapLeaves } from "../core/data.ts";
import { indent, type Problem } from "../core/problem.ts";
import { readText } from "../core/text-file.ts";
import { isKeyword } from "../documents/gitlab-ci/model.ts";
import { loadPipeline } from "../documents/gitlab-ci/read.ts";
import { GoTemplate } from "../documents/traefik/go-template.ts";
import { loadTraefikFiles, mergeTraefikFiles } from "../documents/traefik/read.ts";
import { commentLines, LiteralWriter } from "./literal.ts";

export type DocumentKind = "traefik" | "pipeline";

export interface ImportedDocument {
  /** The file to write, unless the user names another. */
  readonly name: string;
  readonly code: string;
  readonly warnings: readonly Problem[];
  /** What to do with it. */
  readonly next: string;
}

/** So that the outermost object is always broken into lines. */
const WHOLE_LINE = Number.POSITIVE_INFINITY;
const OWN_SETTINGS =
  "\nFirst remove `providers`, `certificatesResolvers` and the addresses of entry points: traefik() makes those from its options.\nIt names its entry points `web` and `websecure`, and its resolver `acme`, so use those names.";
const TRAEFIK_SECTIONS =
  /^["']?(http|tcp|udp|tls|entrypoints|providers|certificatesresolvers)["']?:|^\s+(routers|middlewares):/im;
const JOB_KEYS = /^(stages|workflow):|^\s+(script|trigger|extends):\s*(\S|\n\s*-)/m;

/** By its name, or else by its keys. Nothing for a folder, or for what may be a Compose file. */
export function documentKind(path: string): DocumentKind | undefined {
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) return undefined;
  if (/gitlab-ci\.ya?ml$/.test(path)) return "pipeline";
  if (/\.toml$/i.test(path)) return "traefik";
  const text = readText(path);
  if (/^["']?services["']?:/m.test(text)) return undefined;
  if (TRAEFIK_SECTIONS.test(text)) return "traefik";
  return JOB_KEYS.test(text) ? "pipeline" : undefined;
}

export function importDocument(kind: DocumentKind, paths: readonly string[]): ImportedDocument {
  return kind === "traefik" ? importTraefik(paths) : importPipeline(paths[0] ?? "");
}

function importTraefik(paths: readonly string[]): ImportedDocument {
  const files = paths.flatMap((path) => loadTraefikFiles(path));
  const { static: settings, dynamic, warnings } = mergeTraefikFiles(files);
  const writer = new LiteralWriter((path) =>
    files.map(({ source }) => source.commentAt(path)).find((one) => one?.above || one?.beside),
  );
  const parts = [
    ["staticConfiguration", "TraefikStatic", settings],
    ["dynamicConfiguration", "TraefikDynamic", settings && !dynamic ? undefined : (dynamic ?? {})],
  ] as const;
  const present = parts.filter(([, , value]) => value);
  const constants = present.map(
    ([name, type, value]) => `export const ${name}: ${type}<Text> = ${writer.write(value, [], WHOLE_LINE)};`,
  );
  const names = [...writer.helpers, ...present.map(([, type]) => `type ${type}`)];
  const imports = `import type { Text } from "homeport";\nimport { ${names.join(", ")} } from "homeport/traefik";`;
  return {
    name: "traefik.ts",
    code: `${[imports, ...constants].join("\n\n")}\n`,
    warnings: [...warnings, ...variablesIn(dynamic)],
    next: `Pass what it exports to traefik() as the options \`static\` and \`dynamic\`.${settings ? OWN_SETTINGS : ""}`,
  };
}

/** A variable that is not set prints as nothing, and Traefik says nothing of it. */
function variablesIn(dynamic: unknown): Problem[] {
  const names = new Set<string>();
  mapLeaves(dynamic, (leaf) => {
    const uses = leaf instanceof GoTemplate ? leaf.source.matchAll(/\benv\s+["`](\w+)/g) : [];
    for (const [, name = ""] of uses) names.add(name);
  });
  return [...names].map((name) => ({
    message: `a template reads ${name}, which is empty unless Traefik's container has it`,
    hint: `Add stack.patch("traefik", { environment: { ${name}: "…" } }), or write the value in its place.`,
  }));
}

function importPipeline(file: string): ImportedDocument {
  const { document, warnings, source } = loadPipeline(file);
  const writer = new LiteralWriter(source.commentAt);
  const entries = Object.entries(document);
  const isJob = ([name, value]: [string, unknown]): boolean =>
    !isKeyword(name) && isRecord(value) && !name.startsWith(".");
  // What is hidden may hold anything, and only a job that extends it gives it a type.
  const start = Object.fromEntries(
    entries.filter((entry) => !isJob(entry) && entry[0] !== "default" && entry[1] !== null),
  );
  const call = ([name, job]: [string, unknown]): string =>
    `${commentLines(source.commentAt([name])?.above)}.job(${JSON.stringify(name)}, ${writer.write(job, [name], name.length + 12)})`;
  const body = [
    `pipeline(${writer.write(start, [], WHOLE_LINE)})`,
    ...(document.default ? [indent(`.default(${writer.write(document.default, ["default"], 12)})`)] : []),
    ...entries.filter(isJob).map((entry) => indent(call(entry))),
  ];
  const names = ["pipeline", ...writer.helpers];
  return {
    name: "pipeline.ts",
    code: `import { ${names.join(", ")} } from "homeport/gitlab-ci";\n\nexport default ${body.join("\n")};\n`,
    warnings,
    next: `\`homeport ci --from\` writes it as YAML again, once you have moved ${basename(file)} away.`,
  };
}

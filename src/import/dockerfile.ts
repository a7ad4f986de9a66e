// As much of a Dockerfile as tells what its image runs.

import { resolve } from "node:path";
import type { Service } from "../../generated/documents/compose-file.ts";
import { readText } from "../core/text-file.ts";
import { asMap } from "../documents/compose/normalize.ts";

type Variables = Record<string, unknown>;

interface Stage {
  readonly name?: string;
  /** The one that its first ancestor starts from. */
  readonly image: string;
  readonly environment: Variables;
  entrypoint?: string;
  command?: string;
}

/** A service that is built, as if it ran the image that its Dockerfile starts from, with that file's command and variables. */
export function withDockerfile(service: Service, folder: string): Service {
  if (!service.build) return service;
  const build = typeof service.build === "string" ? { context: service.build } : service.build;
  const text =
    build.dockerfile_inline ?? textOf(resolve(folder, build.context ?? ".", build.dockerfile ?? "Dockerfile"));
  const stages = stagesIn(text, asMap("args", build.args ?? {}) as Variables);
  const stage = stages.findLast(({ name }) => !build.target || name === build.target.toLowerCase());
  if (!stage) return service;
  return {
    ...service,
    image: stage.image,
    entrypoint: service.entrypoint ?? stage.entrypoint,
    command: service.command ?? (service.entrypoint ? undefined : stage.command),
    environment: { ...stage.environment, ...(asMap("environment", service.environment ?? {}) as Variables) },
  } as Service;
}

/** Nothing for a context that is a URL, or that is not here. */
function textOf(file: string): string {
  try {
    return readText(file);
  } catch {
    return "";
  }
}

function stagesIn(text: string, given: Variables): Stage[] {
  const stages: Stage[] = [];
  const args: Variables = {};
  const lines = text.replace(/^[ \t]*#.*\r?\n/gm, "").replace(/\\[ \t]*\r?\n/g, " ");
  for (const [, keyword = "", rest = ""] of lines.matchAll(/^[ \t]*(FROM|ARG|ENV|CMD|ENTRYPOINT)[ \t]+(.*)/gim)) {
    const stage = stages.at(-1);
    const value = expanded(rest.trim(), { ...args, ...given, ...stage?.environment });
    const instruction = keyword.toUpperCase();
    if (instruction === "FROM") stages.push(stageFrom(value, stages));
    else if (instruction === "ARG") Object.assign(args, pairsIn(value));
    else if (stage) apply(stage, instruction, value);
  }
  return stages;
}

function stageFrom(line: string, earlier: readonly Stage[]): Stage {
  const [image = "", , name] = line
    .toLowerCase()
    .split(/\s+/)
    .filter((word) => !word.startsWith("--"));
  const parent = earlier.find((stage) => stage.name === image);
  return { image, ...parent, name, environment: { ...parent?.environment } };
}

function apply(stage: Stage, instruction: string, value: string): void {
  const words = value.startsWith("[")
    ? [...value.matchAll(/"((?:[^"\\]|\\.)*)"/g)].map(([, word]) => word).join(" ")
    : value;
  if (instruction === "ENV") Object.assign(stage.environment, pairsIn(value.replace(/^(\w+)\s+/, "$1=")));
  else if (instruction === "CMD") stage.command = words;
  else stage.entrypoint = words;
}

function pairsIn(text: string): Variables {
  return Object.fromEntries(
    [...text.matchAll(/(\w+)=(?:"([^"]*)"|(\S*))/g)].map(([, name, quoted, bare]) => [name, quoted ?? bare]),
  );
}

function expanded(text: string, variables: Variables): string {
  return text.replace(/\$(?:(\w+)|\{(\w+)(?::?-([^}]*))?\})/g, (whole, bare, braced, fallback) =>
    String(variables[bare ?? braced] ?? fallback ?? whole),
  );
}

import { composeFileModel, type Service } from "../../../generated/documents/compose-file.ts";
import { isRecord, type Path, valueAt } from "../../core/data.ts";
import { parseDuration } from "../../core/duration.ts";
import { type Target, type Violation, validate } from "../validate.ts";
import { isWindowsMount, parseMount } from "./mounts.ts";
import { parsePort, portRange } from "./ports.ts";
import { hasVariables, interpolationHint, unescapeAll } from "./template.ts";

const DURATIONS = ["interval", "timeout", "start_period", "start_interval"] as const;

type Syntax = readonly [wanted: string, isRight: (text: string) => unknown];

const SYNTAX = {
  duration: ['a duration such as "10s"', (text) => parseDuration(text) !== undefined],
  port: ['a port such as "8080:80" or "127.0.0.1:53:53/udp"', parsePort],
  portNumber: ["a port up to 65535", portRange],
  mount: ['a mount such as "data:/data" or "/srv/media:/media:ro"', parseMount],
  target: ["mounted at an absolute path", (path) => /^(\/|[a-z]:\\)/i.test(path)],
  testKind: ['"CMD", "CMD-SHELL" or "NONE"', (word) => /^(CMD|CMD-SHELL|NONE)$/.test(word)],
  restart: [
    '"no", "always", "unless-stopped" or "on-failure"',
    (policy) => /^(no|always|unless-stopped|on-failure(:\d+)?|)$/.test(policy),
  ],
} satisfies Record<string, Syntax>;

/** Checks one service's settings against the schema, and then the little languages inside its strings. */
export function checkService(name: string, service: unknown, target: Target): Violation[] {
  // Under a name of our own, so that a bad name is not reported again with each of its settings.
  const inSchema = withoutVariables(validate(composeFileModel, { services: { service } }, target), {
    services: { service },
  }).map((one) => ({
    ...one,
    path: one.path.slice(2),
  }));
  const unsound = new Set(inSchema.map(({ path }) => path[0]));
  const sound = Object.entries(isRecord(service) ? service : {}).filter(([key]) => !unsound.has(key));
  return [...inSchema, ...checkSyntax(Object.fromEntries(sound))].map((one) => ({
    ...one,
    path: ["services", name, ...one.path],
  }));
}

/** What a variable will stand for is not known yet, so a value with one in it is not judged. */
export function withoutVariables(violations: readonly Violation[], file: unknown): Violation[] {
  return violations.flatMap((violation) => {
    const value = valueAt(file, violation.path);
    if (typeof value !== "string" || violation.code !== "wrong-value") return violation;
    return hasVariables(value) ? [] : { ...violation, hint: interpolationHint(unescapeAll(value)) ?? violation.hint };
  });
}

function checkSyntax({ ports = [], volumes = [], healthcheck = {}, restart, stop_grace_period }: Service): Violation[] {
  const { test } = healthcheck;
  return [
    ...ports.flatMap((port, index) => checkPort(port, ["ports", index])),
    ...volumes.flatMap((mount, index) => checkMount(mount, ["volumes", index])),
    ...DURATIONS.flatMap((key) => check(["healthcheck", key], healthcheck[key], SYNTAX.duration)),
    ...check(["healthcheck", "test", 0], Array.isArray(test) ? test[0] : undefined, SYNTAX.testKind),
    ...check(["stop_grace_period"], stop_grace_period, SYNTAX.duration),
    ...check(["restart"], restart, SYNTAX.restart),
  ];
}

function checkPort(port: NonNullable<Service["ports"]>[number], path: Path): Violation[] {
  if (typeof port !== "object") return check(path, port, SYNTAX.port);
  const sides = ["published", "target"] as const;
  return sides.flatMap((side) => check([...path, side], port[side] || undefined, SYNTAX.portNumber));
}

function checkMount(mount: NonNullable<Service["volumes"]>[number], path: Path): Violation[] {
  if (typeof mount === "object") return check(path, mount.target, SYNTAX.target);
  if (isWindowsMount(mount) || hasVariables(mount)) return [];
  return [...check(path, mount, SYNTAX.mount), ...check(path, parseMount(mount)?.target, SYNTAX.target)];
}

function check(path: Path, value: unknown, [wanted, isRight]: Syntax): Violation[] {
  if (value === undefined || hasVariables(String(value)) || isRight(String(value))) return [];
  const text = unescapeAll(value);
  return [
    {
      path,
      code: "wrong-value",
      message: `must be ${wanted}, not ${JSON.stringify(text)}`,
      hint: interpolationHint(String(text)),
    },
  ];
}

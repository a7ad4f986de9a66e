import { composeFileModel, type Service } from "../../../generated/documents/compose-file.ts";
import { isRecord, type Path } from "../../core/data.ts";
import { parseDuration } from "../../core/duration.ts";
import { type Target, type Violation, validate } from "../validate.ts";
import { parseMount } from "./mounts.ts";
import { parsePort, portRange } from "./ports.ts";
import { hasVariables } from "./template.ts";

const DURATIONS = ["interval", "timeout", "start_period", "start_interval"] as const;

/** Checks one service's settings against the schema, and then the little languages inside its strings. */
export function checkService(name: string, service: unknown, target: Target): Violation[] {
  // Under a name of our own, so that a bad name is not reported again with each of its settings.
  const inSchema = validate(composeFileModel, { services: { service } }, target).map((one) => ({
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

function checkSyntax({ ports = [], volumes = [], healthcheck = {}, restart, stop_grace_period }: Service): Violation[] {
  const violations: Violation[] = [];
  const expect = (path: Path, value: unknown, isRight: (text: string) => unknown, wanted: string): void => {
    if (value === undefined || hasVariables(String(value)) || isRight(String(value))) return;
    violations.push({ path, message: `must be ${wanted}, not ${JSON.stringify(value)}` });
  };
  const isDuration = (text: string): boolean => parseDuration(text) !== undefined;

  for (const [index, port] of ports.entries()) {
    if (typeof port !== "object")
      expect(["ports", index], port, parsePort, 'a port such as "8080:80" or "127.0.0.1:53:53/udp"');
    else
      for (const key of ["published", "target"] as const)
        expect(["ports", index, key], port[key] || undefined, portRange, "a port up to 65535");
  }
  for (const [index, mount] of volumes.entries()) {
    if (typeof mount === "string")
      expect(["volumes", index], mount, parseMount, 'a mount such as "data:/data" or "/srv/media:/media:ro"');
    const target = typeof mount === "string" ? parseMount(mount)?.target : mount.target;
    if (typeof mount === "object" || !hasVariables(mount)) {
      expect(["volumes", index], target, (path) => /^(\/|[a-z]:\\)/i.test(path), "mounted at an absolute path");
    }
  }
  for (const key of DURATIONS) expect(["healthcheck", key], healthcheck[key], isDuration, 'a duration such as "10s"');
  expect(["stop_grace_period"], stop_grace_period, isDuration, 'a duration such as "1m30s"');
  if (Array.isArray(healthcheck.test)) {
    expect(
      ["healthcheck", "test", 0],
      healthcheck.test[0],
      (word) => /^(CMD|CMD-SHELL|NONE)$/.test(word),
      '"CMD", "CMD-SHELL" or "NONE"',
    );
  }
  const policies = '"no", "always", "unless-stopped" or "on-failure"';
  expect(["restart"], restart, (policy) => /^(no|always|unless-stopped|on-failure(:\d+)?|)$/.test(policy), policies);
  return violations;
}

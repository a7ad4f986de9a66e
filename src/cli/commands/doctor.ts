import { execute } from "../../command/execute.ts";
import { once } from "../../core/data.ts";
import { count } from "../../core/names.ts";
import { displayPath, HomeportError, indent } from "../../core/problem.ts";
import { compareVersions, parseVersion } from "../../core/version.ts";
import { assertComposeIsUsable } from "../../engine/compose/preflight.ts";
import { isRemote } from "../../engine/destination.ts";
import { Engine } from "../../engine/engine.ts";
import { FEATURES, type Feature, type TargetKind } from "../../engine/features.ts";
import { openOrchestrator } from "../../engine/open.ts";
import type { Orchestrator } from "../../engine/orchestrator.ts";
import { Manager } from "../../engine/swarm/manager.ts";
import { Project } from "../../pulumi/project.ts";
import { findBackend } from "../pulumi/backend.ts";
import { findPulumi } from "../pulumi/install.ts";
import { Target } from "../target.ts";
import { paint, print } from "../terminal.ts";

/** The first that lets a refresh put drift into a diff. */
const OLDEST_PULUMI = "3.216.0";

export async function run(stack: string | undefined): Promise<number> {
  const target = once(() => Target.resolve(stack));
  // With no stack to go by, the engine that `docker` would use is still worth a look.
  const hasStack = stack !== undefined || Project.around(process.cwd())?.stacks().length;
  const connect = once(async () => (hasStack ? target().connect() : openOrchestrator(process.cwd(), {})));
  const reached = once(() => connect().catch(() => undefined));
  const plan = once(async () => {
    const orchestrator = await reached();
    const composeVersion = await orchestrator?.assertUsable().catch(() => undefined);
    return target().planFor(orchestrator?.engine, { secrets: true, composeVersion });
  });
  const checks: Record<string, () => Promise<string>> = {
    Node: async () => process.versions.node,
    Pulumi: pulumiVersion,
    State: async () => findBackend(target().project).description,
    Engine: async () => describeEngine((await connect()).engine),
    [(await reached())?.engine instanceof Manager ? "Swarm" : "Compose"]: async () =>
      describeOrchestrator(await reached()),
    Stack: async () =>
      `${displayPath(target().file)}, with ${count(Object.keys((await plan()).services).length, "container")}`,
  };

  const outcomes = await Promise.allSettled(Object.values(checks).map((check) => check()));
  for (const [index, title] of Object.keys(checks).entries()) {
    const outcome = outcomes[index];
    if (outcome?.status === "fulfilled") print(`${paint("green", "✓")} ${title.padEnd(8)} ${outcome.value}`);
    else if (outcome?.reason instanceof HomeportError) {
      print(`${paint("red", "✗")} ${title.padEnd(8)} ${indent(outcome.reason.message, " ".repeat(9)).trimStart()}`);
    } else {
      throw outcome?.reason;
    }
  }
  const engine = (await reached())?.engine;
  const warnings = await plan().then(
    (whole) => whole.warnings.map(({ message }) => message),
    () => [],
  );
  for (const limit of [...(engine ? await limitsOf(engine).catch(() => []) : []), ...warnings]) {
    print(`${paint("yellow", "!")} ${limit}`);
  }
  return outcomes.every(({ status }) => status === "fulfilled") ? 0 : 1;
}

async function describeEngine(engine: Engine): Promise<string> {
  const [{ ServerVersion, Name }, isPodman] = await Promise.all([engine.info(), engine.isPodman()]);
  return `${isPodman ? "Podman" : "Docker"} ${ServerVersion} on ${Name}, at ${engine.connection.url}`;
}

async function describeOrchestrator(orchestrator: Orchestrator | undefined): Promise<string> {
  const engine = orchestrator?.engine ?? new Engine(process.cwd());
  const version = await (orchestrator?.assertUsable() ?? assertComposeIsUsable(engine));
  if (!(engine instanceof Manager)) return version ?? "a development build";
  const nodes = (await engine.nodes()).map(
    ({ Description, Spec, Status }) =>
      `${Description.Hostname} (${Spec.Role}, ${Description.Engine.EngineVersion}, ${Status.State})`,
  );
  return nodes.sort().join(", ");
}

/** What will not work on an engine. */
async function limitsOf(engine: Engine): Promise<string[]> {
  const [{ SecurityOptions }, isPodman] = await Promise.all([engine.info(), engine.isPodman()]);
  const { url, isForwarded } = engine.connection;
  const kinds: Partial<Record<TargetKind, boolean>> = {
    SSH: isRemote(url),
    Podman: isPodman,
    Swarm: engine instanceof Manager,
  };
  const missing = Object.values<Feature>(FEATURES).flatMap(({ title, lacking = {} }) => {
    const [, instead] = Object.entries(lacking).find(([kind]) => kinds[kind as TargetKind]) ?? [];
    return instead ? `Not on this target: ${title} (${instead})` : [];
  });
  return [
    ...missing,
    isPodman && 'After a reboot, containers start only with podman-restart.service enabled, and restart: "always"',
    SecurityOptions?.includes("name=rootless") &&
      "Rootless: ports below 1024 need net.ipv4.ip_unprivileged_port_start, and a logout stops containers unless lingering is on",
    isForwarded === false &&
      "The server does not forward the engine's socket, so every request is a slower session of its own",
  ].filter((limit) => typeof limit === "string");
}

async function pulumiVersion(): Promise<string> {
  const env = { PATH: (await findPulumi({ download: false })).unwrap(), PULUMI_SKIP_UPDATE_CHECK: "true" };
  const version = parseVersion((await execute(["pulumi", "version"], { env })).unwrap().stdout);
  if (version === undefined || compareVersions(version, OLDEST_PULUMI) >= 0) return version ?? "a development build";
  throw new HomeportError({
    message: `${version} is too old to show drift`,
    hint: `Install ${OLDEST_PULUMI} or later.`,
  });
}

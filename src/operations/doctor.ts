import { once } from "../core/data.ts";
import { count } from "../core/names.ts";
import { UNHEARD } from "../core/notices.ts";
import { displayPath, HomeportError } from "../core/problem.ts";
import { assertComposeIsUsable } from "../engine/compose/preflight.ts";
import { isRemote } from "../engine/docker/destination.ts";
import { Engine } from "../engine/docker/engine.ts";
import { FEATURES, type Feature, type TargetKind } from "../engine/features.ts";
import { openOrchestrator } from "../engine/open.ts";
import type { Orchestrator } from "../engine/orchestrator.ts";
import { Manager } from "../engine/swarm/manager.ts";
import { findBackend } from "../project/backend.ts";
import { checkPassphrase } from "../project/passphrase.ts";
import { destinationAround, Project } from "../project/project.ts";
import { findPulumi } from "../project/pulumi-cli/install.ts";
import { assertStackName } from "../project/pulumi-cli/pulumi-cli.ts";
import { runPulumi } from "../project/pulumi-cli/run.ts";
import { checkPulumiVersion } from "../project/pulumi-cli/version.ts";
import { SelectedStack } from "../project/selected-stack.ts";
import { openPulumi } from "./context/open.ts";

interface Outcome {
  readonly title: string;
  readonly ok: boolean;
  readonly text: string;
}

export interface Diagnosis {
  readonly checks: readonly Outcome[];
  /** What will not work on this target, and the stack's warnings. */
  readonly limits: readonly string[];
}

/** `stack` is the command's argument. With none, the tools are still checked. */
export async function diagnose(stack: string | undefined): Promise<Diagnosis> {
  const selected = once(async () => SelectedStack.resolve(stack).complete());
  // With no stack to go by, the engine is still worth a look.
  const hasStack = stack !== undefined || Project.around(process.cwd())?.stacks().length;
  const connect = once(async () =>
    hasStack ? (await selected()).connect() : openOrchestrator(process.cwd(), destinationAround(process.cwd())),
  );
  const reached = once(() => connect().catch(() => undefined));
  const plan = once(async () => {
    const orchestrator = await reached();
    const composeVersion = await orchestrator?.assertUsable().catch(() => undefined);
    return (await selected()).planFor(orchestrator?.engine, { secrets: true, composeVersion });
  });
  const checks: Record<string, () => Promise<string>> = {
    Node: async () => process.versions.node,
    Pulumi: describePulumi,
    State: async () => describeState(await selected()),
    Engine: async () => describeEngine((await connect()).engine),
    [(await reached())?.engine instanceof Manager ? "Swarm" : "Compose"]: async () =>
      describeOrchestrator(await reached()),
    Stack: async () =>
      `${displayPath((await selected()).file)}, with ${count(Object.keys((await plan()).services).length, "container")}`,
  };

  const outcomes = await Promise.all(Object.entries(checks).map(([title, check]) => outcomeOf(title, check)));
  // The preview of a new stack would set it up, and doctor leaves nothing behind.
  if (outcomes.every(({ ok }) => ok) && (await selected()).isSetUp) {
    outcomes.push(await outcomeOf("Preview", async () => describePreview(await selected())));
  }
  const engine = (await reached())?.engine;
  const warnings = await plan().then(
    async (whole) =>
      [...whole.warnings, ...(await selected()).supply().hiddenValues(whole)].map(({ message }) => message),
    () => [],
  );
  return { checks: outcomes, limits: [...(engine ? await limitsOf(engine).catch(() => []) : []), ...warnings] };
}

async function outcomeOf(title: string, check: () => Promise<string>): Promise<Outcome> {
  try {
    return { title, ok: true, text: await check() };
  } catch (error) {
    if (!(error instanceof HomeportError)) throw error;
    return { title, ok: false, text: error.message };
  }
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

async function describePulumi(): Promise<string> {
  return (await checkPulumiVersion((await findPulumi({ download: false })).unwrap())) ?? "a development build";
}

async function describeState({ project, name }: SelectedStack): Promise<string> {
  const { localUrl, description } = await findBackend(project);
  assertStackName(name);
  await checkPassphrase(project, name);
  const pulumi = await findPulumi({ download: false });
  if (!localUrl && pulumi.ok) {
    await runPulumi(["whoami"], { cwd: project.folder, env: { PATH: pulumi.value, PULUMI_SKIP_UPDATE_CHECK: "true" } });
  }
  return description;
}

/** Only a preview finds what state and the engine have against a deploy, such as a port that is taken. */
async function describePreview(stack: SelectedStack): Promise<string> {
  const pulumi = await openPulumi(stack, UNHEARD);
  return count((await pulumi.update("preview")).length, "change");
}

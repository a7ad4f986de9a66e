// The one way from a stack's file and config to its plan and its secrets, for the program and the commands alike.

import { schedulerVersion } from "../backup/scheduler-program.ts";
import type { BackupSetup } from "../backup/setup.ts";
import { backupSetup } from "../backup/setup.ts";
import type { Engine } from "../engine/docker/engine.ts";
import { isUnanswered } from "../engine/docker/errors.ts";
import { derivePassword } from "../secrets/derive.ts";
import { needsSeed, resolveSecrets } from "../secrets/resolve.ts";
import type { SecretSupply } from "../secrets/supply.ts";
import type { StackDefinition } from "../stack/define/stack.ts";
import { buildPlan } from "../stack/plan/build-plan.ts";
import { parseImageOverrides } from "../stack/plan/images.ts";
import type { ImageLock } from "../stack/plan/lock-file.ts";
import type { PlanOptions } from "../stack/plan/options.ts";
import type { Plan, PlannedSecret } from "../stack/plan/plan.ts";
import type { SharedService } from "../stack/plan/shared.ts";
import { sharedServicesOf } from "../stack/plan/shared.ts";
import { CONFIG, configuredRotations, isAboutSecrets } from "./config.ts";
import type { RunCode } from "./sdk-runtime.ts";

export interface StackPlanOptions extends Omit<PlanOptions, "images" | "check" | "sharedBy" | "schedulerVersion"> {
  /** Where to learn what other stacks share: their files, unless the engine runs them. */
  readonly neighbours: Neighbours;
  /** With it, a secret that is missing or unfit is a mistake too. */
  readonly supply?: SecretSupply;
}

/** A stack's file, loaded. */
export interface StackCode {
  readonly definition: StackDefinition;
  readonly lock?: ImageLock;
  /** The definition's function gets its stack's config only within this. */
  readonly run: RunCode;
}

interface Neighbours {
  readonly engine?: Engine;
  /** Another stack of the project, by the name in its `defineStack`. */
  readonly find: (name: string) => Promise<StackCode | undefined>;
  /** Without an engine, this is the last resort for a stack that is in another project. */
  readonly connect?: () => Promise<Engine>;
  /** The stacks that are being planned already, which keeps two that use each other from asking without end. */
  readonly asking?: readonly string[];
}

/** Throws every mistake at once. */
export async function planStack(
  { definition, lock, run }: StackCode,
  { supply, neighbours, ...options }: StackPlanOptions,
): Promise<Plan> {
  const images = parseImageOverrides(process.env.HOMEPORT_IMAGES);
  const check = supply && ((plan: Plan) => supply.problems(plan));
  const known = new Map<string, readonly SharedService[] | undefined>();
  // A stack's code cannot wait, so it is run again once each stack that it asks about has been looked up.
  for (;;) {
    const unknown: string[] = [];
    const sharedBy = (stack: string): readonly SharedService[] | undefined => {
      if (!known.has(stack)) unknown.push(stack);
      return known.get(stack);
    };
    const result = await run(() =>
      buildPlan(definition, { ...options, lock, images, schedulerVersion, check, sharedBy }),
    );
    if (unknown.length === 0) return result.unwrap();
    const asking = [...(neighbours.asking ?? []), definition.name];
    for (const stack of unknown) known.set(stack, await lookUpShared(stack, options.folder, { ...neighbours, asking }));
  }
}

async function lookUpShared(
  stack: string,
  folder: string | undefined,
  neighbours: Neighbours,
): Promise<SharedService[] | undefined> {
  const { find, connect, asking } = neighbours;
  const code = asking?.includes(stack) ? undefined : await find(stack);
  const engine = neighbours.engine ?? (code ? undefined : await connect?.().catch(() => undefined));
  const { sharedOnEngine } = await import("../engine/sharing/checks.ts");
  // An engine that cannot be reached is told of by whatever needs it next.
  const passOver = (error: unknown): Promise<never> | [] => (isUnanswered(error) ? Promise.reject(error) : []);
  const running = engine ? await sharedOnEngine(engine, stack).catch(passOver) : [];
  if (!code) return running.length > 0 ? running : undefined;
  const declared = await planStack(code, { folder, neighbours }).then(sharedServicesOf, (error) =>
    // A stack that runs is of use even while its file is being edited.
    running.length > 0 ? [] : Promise.reject(error),
  );
  return [...running, ...declared.filter(({ service }) => !running.some((one) => one.service === service))];
}

interface SecretSources {
  /** Decrypted. */
  readonly config: Readonly<Record<string, string>>;
  readonly supply: SecretSupply;
  /** Called only if the plan generates secrets and the config has no seed for them. */
  readonly makeSeed: () => Promise<string>;
}

/** The value of every secret that has one, by name. */
export async function stackSecrets(
  plan: Plan,
  { config, supply, makeSeed }: SecretSources,
): Promise<Record<string, string>> {
  const seed = config[CONFIG.seed] || (needsSeed(plan) ? await makeSeed() : "");
  return resolveSecrets(plan, seed, supply, { rotations: configuredRotations(config) });
}

/**
 * The keys of the config that are about secrets, with the secrets from the environment among them. One that only repeats what the
 * seed gives is left out, as the repository's password does during a restore.
 */
export function secretConfig(
  plan: Plan,
  config: Readonly<Record<string, string>>,
  supply: SecretSupply,
): Record<string, string> {
  const supplied = Object.entries(plan.secrets).flatMap(([name, secret]) => {
    const value = supply.find(name, secret)?.value;
    return value && value !== generatedPassword(name, secret, config) ? [[CONFIG.secretPrefix + name, value]] : [];
  });
  return Object.fromEntries([...Object.entries(config).filter(([key]) => isAboutSecrets(key)), ...supplied]);
}

/** What the seed of a config gives a password that the config does not set. */
export function generatedPassword(
  name: string,
  { source }: PlannedSecret,
  config: Readonly<Record<string, string>>,
): string | undefined {
  const seed = config[CONFIG.seed];
  // A value in the config would win over the seed's.
  if (!seed || source.kind !== "password" || CONFIG.secretPrefix + name in config) return undefined;
  const rotation = new Map(Object.entries(configuredRotations(config))).get(name);
  return derivePassword(seed, name, source.length, rotation);
}

interface SetupSources extends Pick<SecretSources, "config" | "supply"> {
  /** By variable. */
  readonly values: Readonly<Record<string, string>>;
  readonly stackLabel: string;
  /** Absent if the engine is on another machine. */
  readonly projectFolder?: string;
}

/** For a plan that has backups. */
export function setupFor(plan: Plan, { config, supply, values, stackLabel, projectFolder }: SetupSources): BackupSetup {
  const seed = config[CONFIG.seed] ?? "";
  return backupSetup({
    plan,
    values,
    seed,
    projectFolder,
    stack: stackLabel,
    config: secretConfig(plan, config, supply),
  });
}

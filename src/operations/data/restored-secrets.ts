// A restore takes the stack's secrets back to those of the backup, because its data is locked with them. The repository and the
// URLs for alerts do not go back in time, so their secrets stay as they are today.

import { canonical, pick, unique } from "../../core/data.ts";
import { HomeportError } from "../../core/problem.ts";
import { CONFIG } from "../../project/config.ts";
import { generatedPassword, stackSecrets } from "../../project/planning.ts";
import { newSeed } from "../../secrets/derive.ts";
import { variableValues } from "../../secrets/resolve.ts";
import { canBeSupplied } from "../../secrets/supply.ts";
import type { PlannedBackups, PlannedSecret } from "../../stack/plan/plan.ts";
import type { PlanContext } from "../context/context.ts";
import { configChangesFor } from "./backup-secrets.ts";
import { repositorySecrets, secretsIn, setupWith } from "./setup.ts";
import { failedTrial, type Trial, tryPassword } from "./try-password.ts";

type Config = Readonly<Record<string, string>>;
/** A key with no value is to be removed. */
type Changes = Record<string, string | undefined>;

export interface RestoredSecrets {
  /** By variable. */
  readonly values: Readonly<Record<string, string>>;
  readonly configChanges: Readonly<Changes>;
  /** The names of those that keep today's value. Any other in `configChanges` gets the backup's. */
  readonly kept: readonly string[];
}

interface Sources {
  readonly current: Config;
  /** The backup's. Absent if the stack keeps all of today's secrets. */
  readonly saved?: Config;
  /** The backup was read from the repository, which proves today's keys. */
  readonly hasOpenedRepository: boolean;
}

/** The backup may be what supplies a secret, so only now can it be told whether one is missing. */
export async function secretsAfterRestore(context: PlanContext, sources: Sources): Promise<RestoredSecrets> {
  const { stack, plan } = context;
  const { current, saved } = sources;
  const configChanges = saved ? configChangesFor(context, current, saved) : {};
  const kept = plan.backups ? await keepSecretsOfBackups(context, plan.backups, sources, configChanges) : [];
  const config = changed(current, configChanges);
  const supply = stack.supply(config);
  const problems = supply.problems(plan);
  if (problems.length > 0) throw new HomeportError(problems);
  const makeSeed = async (): Promise<string> => {
    const seed = newSeed();
    configChanges[CONFIG.seed] = seed;
    return seed;
  };
  return { values: variableValues(plan, await stackSecrets(plan, { config, supply, makeSeed })), configChanges, kept };
}

function changed(config: Config, changes: Changes): Config {
  return canonical({ ...config, ...changes }) as Config;
}

/** Amends `changes`, and returns the names of the secrets that keep today's value. */
async function keepSecretsOfBackups(
  context: PlanContext,
  { passwordName, notify }: PlannedBackups,
  sources: Sources,
  changes: Changes,
): Promise<string[]> {
  const { stack, plan } = context;
  const { current, saved } = sources;
  const today = await todaysValues(context, unique([...repositorySecrets(plan), ...secretsIn(plan, notify)]), sources);
  const password = valueIn(context, passwordName, current, { fromOutside: true });
  const ofBackup = saved && valueIn(context, passwordName, saved, { fromOutside: false });
  // A backup in a folder has proved no password, so where the two differ, the repository decides.
  if (!sources.hasOpenedRepository && password && ofBackup && password !== ofBackup) {
    const { outcome } = await tryTodaysPassword(context, sources);
    if (outcome === "opens") today.set(passwordName, password);
    if (outcome === "refused") {
      today.delete(passwordName);
      changes[CONFIG.secretPrefix + passwordName] = ofBackup;
    }
  }
  for (const [name, value] of today) {
    const secret = plan.secrets[name] as PlannedSecret;
    delete changes[CONFIG.secretPrefix + name];
    delete changes[CONFIG.rotationPrefix + name];
    // A missing key stops the next command, but a generated password would be another without a word.
    const isFleeting = secret.source.kind === "password" && stack.supply(current).find(name, secret)?.from !== ".env";
    const afterwards = valueIn(context, name, changed(current, changes), { fromOutside: !isFleeting });
    if (afterwards !== value) changes[CONFIG.secretPrefix + name] = value;
  }
  return [...today.keys()];
}

/** Of those that have one. Any command may have made a seed in a new clone, so what follows from that counts only once it is in use. */
async function todaysValues(
  context: PlanContext,
  names: readonly string[],
  { current, hasOpenedRepository }: Sources,
): Promise<Map<string, string>> {
  const { stack, plan, pulumi } = context;
  const proven = hasOpenedRepository ? repositorySecrets(plan) : [];
  const values = new Map<string, string>();
  for (const name of names) {
    const secret = plan.secrets[name] as PlannedSecret;
    const value = canBeSupplied(secret) && valueIn(context, name, current, { fromOutside: true });
    const isChosen = stack.supply(current).find(name, secret) !== undefined;
    if (value && (isChosen || proven.includes(name) || (await pulumi.state()).length > 0)) values.set(name, value);
  }
  return values;
}

/** The keys that the stack lacks today are the backup's. */
function tryTodaysPassword(context: PlanContext, { current, saved = {} }: Sources): Promise<Trial> {
  const { plan } = context;
  const lacking = repositorySecrets(plan).filter((name) => !valueIn(context, name, current, { fromOutside: true }));
  const keys = pick(
    saved,
    lacking.map((name) => CONFIG.secretPrefix + name),
  );
  return setupWith(context, { ...keys, ...current }).then((setup) => tryPassword(context, setup), failedTrial);
}

/** What a config gives a secret, if anything. `fromOutside` lets the environment and `.env` count too. */
function valueIn(
  { stack, plan }: PlanContext,
  name: string,
  config: Config,
  { fromOutside }: { readonly fromOutside: boolean },
): string | undefined {
  const secret = plan.secrets[name] as PlannedSecret;
  const supplied = stack.supply(config).find(name, secret);
  if (supplied && (fromOutside || supplied.from === "config")) return supplied.value;
  return generatedPassword(name, secret, config);
}

// A backup holds all that the stack's secrets follow from, as Pulumi config, because its data is locked with them.

import { type EnvFiles, usedEnvFiles } from "../../backup/env-files.ts";
import { seal, unseal } from "../../backup/seal.ts";
import type { StoredBackup } from "../../backup/stored.ts";
import type { Manifest } from "../../backup/stores/folder/manifest.ts";
import { unlessEmpty } from "../../core/data.ts";
import { formatProblem, HomeportError } from "../../core/problem.ts";
import { CONFIG, isAboutSecrets } from "../../project/config.ts";
import { findPassphrase } from "../../project/passphrase.ts";
import { secretConfig } from "../../project/planning.ts";
import type { SelectedStack } from "../../project/selected-stack.ts";
import type { PlanContext } from "../context/context.ts";

type Config = Readonly<Record<string, string>>;

const OWN_PASSPHRASE = "HOMEPORT_BACKUP_PASSPHRASE";
/** Their key among what is sealed. */
const ENV_FILES = "homeport:env-files";

/** By default, the stack's own. */
function passphraseOf({ project, name }: SelectedStack): string | undefined {
  return process.env[OWN_PASSPHRASE] || findPassphrase(project, name)?.value || undefined;
}

/** The env files are among them, since those hold passwords too. */
export function sealSecrets({ plan, stack, reporter }: PlanContext, config: Config): Manifest["secrets"] {
  const secrets = unlessEmpty(secretConfig(plan, config, stack.supply(config)));
  const envFiles = unlessEmpty(usedEnvFiles(plan));
  if (!secrets && !envFiles) return undefined;
  const passphrase = passphraseOf(stack);
  if (passphrase) return seal({ ...secrets, ...(envFiles && { [ENV_FILES]: JSON.stringify(envFiles) }) }, passphrase);
  const problem = {
    message: "there is no passphrase to encrypt the backup's secrets with",
    hint: `Set ${OWN_PASSPHRASE}.`,
  };
  if (secrets) throw new HomeportError(problem);
  reporter.warn(formatProblem({ ...problem, message: `${problem.message}, so it lacks the stack's env files` }));
  return undefined;
}

/** Nothing, if a folder's cannot be opened. */
export function envFilesIn(stack: SelectedStack, { secrets, envFiles }: StoredBackup): EnvFiles | undefined {
  const text = secrets && unseal(secrets, passphraseOf(stack) ?? "")?.[ENV_FILES];
  return text ? JSON.parse(text) : envFiles;
}

export function openSecrets(
  stack: SelectedStack,
  { secrets, config }: Pick<StoredBackup, "secrets" | "config">,
): Config | undefined {
  if (config) return config;
  const values = secrets && unseal(secrets, passphraseOf(stack) ?? "");
  if (values || !secrets) return values;
  throw new HomeportError({
    message: "the passphrase does not open this backup's secrets",
    hint: `Set ${OWN_PASSPHRASE} to the one that it was made with. Unless you chose one, that is the old stack's own.`,
  });
}

/** Whether a backup has the seed of this config. Nothing, if either has none or the backup's cannot be read. */
export function hasSameSeed(
  stack: SelectedStack,
  { secrets }: Pick<StoredBackup, "secrets">,
  config: Config,
): boolean | undefined {
  const seed = secrets && config[CONFIG.seed] && unseal(secrets, passphraseOf(stack) ?? "")?.[CONFIG.seed];
  return seed ? seed === config[CONFIG.seed] : undefined;
}

/**
 * The keys to set, or with no value to remove, so that the stack's secrets are those of a backup. A rotation since then is
 * undone, since the data does not know of it.
 */
export function configChangesFor(
  context: PlanContext,
  config: Config,
  saved: Config,
): Record<string, string | undefined> {
  const now = secretConfig(context.plan, config, context.stack.supply(config));
  const laterRotations = Object.keys(config).filter((key) => key.startsWith(CONFIG.rotationPrefix) && !(key in saved));
  return Object.fromEntries([
    ...laterRotations.map((key) => [key, undefined]),
    ...Object.entries(saved).filter(([key, value]) => isAboutSecrets(key) && now[key] !== value),
  ]);
}

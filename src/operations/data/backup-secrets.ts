// A backup holds all that the stack's secrets follow from, as Pulumi config, because its data is locked with them.

import { seal, unseal } from "../../backup/seal.ts";
import type { StoredBackup } from "../../backup/stored.ts";
import type { Manifest } from "../../backup/stores/folder/manifest.ts";
import { unlessEmpty } from "../../core/data.ts";
import { HomeportError } from "../../core/problem.ts";
import { CONFIG, isAboutSecrets } from "../../project/config.ts";
import { findPassphrase } from "../../project/passphrase.ts";
import { secretConfig } from "../../project/planning.ts";
import type { SelectedStack } from "../../project/selected-stack.ts";
import type { PlanContext } from "../context/context.ts";

type Config = Readonly<Record<string, string>>;

const OWN_PASSPHRASE = "HOMEPORT_BACKUP_PASSPHRASE";

/** By default, the stack's own. */
function passphraseOf({ project, name }: SelectedStack): string | undefined {
  return process.env[OWN_PASSPHRASE] || findPassphrase(project, name)?.value || undefined;
}

export function sealSecrets(context: PlanContext, config: Config): Manifest["secrets"] {
  const secrets = unlessEmpty(secretConfig(context.plan, config, context.stack.supply(config)));
  if (!secrets) return undefined;
  const passphrase = passphraseOf(context.stack);
  if (passphrase) return seal(secrets, passphrase);
  throw new HomeportError({
    message: "there is no passphrase to encrypt the backup's secrets with",
    hint: `Set ${OWN_PASSPHRASE}.`,
  });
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

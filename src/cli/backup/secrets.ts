import { readFileSync } from "node:fs";
import type { Manifest } from "../../backup/manifest.ts";
import { seal, unseal } from "../../backup/seal.ts";
import { HomeportError } from "../../core/problem.ts";
import { CONFIG } from "../../pulumi/config.ts";
import type { Deployable } from "../deployable.ts";
import type { Workspace } from "../pulumi/workspace.ts";

const OWN_PASSPHRASE = "HOMEPORT_BACKUP_PASSPHRASE";

const isAboutSecrets = (key: string): boolean =>
  key === CONFIG.seed || key.startsWith(CONFIG.rotationPrefix) || key.startsWith(CONFIG.secretPrefix);

/** By default, the stack's own. */
function passphraseOf(workspace: Workspace): string | undefined {
  const env = { ...process.env, ...workspace.surroundings.env };
  const file = env.PULUMI_CONFIG_PASSPHRASE_FILE;
  return (
    env[OWN_PASSPHRASE] || env.PULUMI_CONFIG_PASSPHRASE || (file && readFileSync(file, "utf8").trim()) || undefined
  );
}

/** All that the stack's secrets follow from, as Pulumi config. Those from the environment are among it. */
export async function sealSecrets({ plan, workspace }: Deployable): Promise<Manifest["secrets"]> {
  const config = await workspace.config.read();
  const supply = workspace.target.supply(config);
  const supplied = Object.entries(plan.secrets).map(([name, secret]) => [
    CONFIG.secretPrefix + name,
    supply.find(name, secret)?.value,
  ]);
  const entries = [
    ...Object.entries(config).filter(([key]) => isAboutSecrets(key)),
    ...supplied.filter(([, value]) => value),
  ];
  if (entries.length === 0) return undefined;
  const passphrase = passphraseOf(workspace);
  if (passphrase) return seal(Object.fromEntries(entries), passphrase);
  throw new HomeportError({
    message: "there is no passphrase to encrypt the backup's secrets with",
    hint: `Set ${OWN_PASSPHRASE}.`,
  });
}

export function openSecrets({ secrets }: Manifest, workspace: Workspace): Record<string, string> | undefined {
  const values = secrets && unseal(secrets, passphraseOf(workspace) ?? "");
  if (values || !secrets) return values;
  throw new HomeportError({
    message: "the passphrase does not open this backup's secrets",
    hint: `Set ${OWN_PASSPHRASE} to the one that it was made with. Unless you chose one, that is the old stack's own.`,
  });
}

/** Makes the stack's secrets what they were. A rotation since then is undone, since the data does not know of it. */
export async function adoptSecrets(
  { plan, workspace }: Deployable,
  wanted: Readonly<Record<string, string>>,
): Promise<void> {
  const now = await workspace.config.read();
  const supply = workspace.target.supply(now);
  const current = (key: string): string | undefined => {
    const name = key.slice(CONFIG.secretPrefix.length);
    const secret = key.startsWith(CONFIG.secretPrefix) ? plan.secrets[name] : undefined;
    return secret ? supply.find(name, secret)?.value : now[key];
  };
  for (const key of Object.keys(now).filter((one) => one.startsWith(CONFIG.rotationPrefix) && !(one in wanted))) {
    await workspace.config.remove(key);
  }
  for (const [key, value] of Object.entries(wanted).filter(
    ([one, value]) => isAboutSecrets(one) && current(one) !== value,
  )) {
    await workspace.config.set(key, value, { secret: !key.startsWith(CONFIG.rotationPrefix) });
  }
}

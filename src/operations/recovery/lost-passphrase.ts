// After the loss of a machine, a clone may have the stack's encrypted config and not its passphrase. A backup has all that the
// config held, so the repository's password is enough.

import type { BackupSetup } from "../../backup/setup.ts";
import type { StoredBackup } from "../../backup/stored.ts";
import { openFolder } from "../../backup/stores/folder/archive.ts";
import { openSnapshot } from "../../backup/stores/restic/open.ts";
import { Repository } from "../../backup/stores/restic/repository.ts";
import { listOrigins } from "../../backup/stores/restic/snapshots.ts";
import type { Notices } from "../../core/notices.ts";
import { displayPath, formatProblem, HomeportError } from "../../core/problem.ts";
import type { Orchestrator } from "../../engine/orchestrator.ts";
import { findBackend, hasState } from "../../project/backend.ts";
import { checkPassphrase } from "../../project/passphrase.ts";
import { dropEncryptedSettings } from "../../project/saved-settings.ts";
import type { SelectedStack } from "../../project/selected-stack.ts";
import type { Plan, PlannedSecret } from "../../stack/plan/plan.ts";
import type { Reporter } from "../context/context.ts";
import { openPulumi } from "../context/open.ts";
import type { BackupName } from "../data/open-backup.ts";
import { requireBackups, setupWith } from "../data/setup.ts";

/** Sets aside the config that cannot be read, once the password has opened the repository. It does nothing if the config can be read. */
export async function doWithoutPassphrase(stack: SelectedStack, reporter: Reporter): Promise<void> {
  const { project, name } = stack;
  const locked = await checkPassphrase(project, name).then(
    () => undefined,
    (error) => error,
  );
  if (locked === undefined) return;
  const { folder } = await findBackend(project);
  // State has the same passphrase, and is not ours to set aside.
  if (!(locked instanceof HomeportError) || !folder || hasState(folder, project, name)) throw locked;

  const orchestrator = await stack.connect(reporter.note);
  // Its env files may be lost too.
  const plan = await stack.plan({ keepVariables: true });
  const { passwordName } = requireBackups(plan);
  const password = plan.secrets[passwordName] as PlannedSecret;
  if (!stack.supply({}).find(passwordName, password)) {
    const [{ message, hint } = { message: "" }] = locked.problems;
    throw new HomeportError({
      message,
      hint: `${hint}\nIf it is lost, set ${password.variable} to the repository's password.`,
    });
  }
  const setup = await setupWith({ stack, plan, orchestrator }, {});
  const origins = await Repository.use({ engine: orchestrator.engine, setup }, [], (open) =>
    listOrigins(open, plan.project),
  );
  if (origins.every(({ backups }) => backups.length === 0)) throw locked;
  const kept = dropEncryptedSettings(project, name);
  reporter.warn(
    formatProblem({
      message: `the passphrase of ${name} is not here, so its secrets will come from the backup`,
      hint: `They get a new passphrase. Afterwards, save that, and commit ${displayPath(project.settingsFile(name))}. The old config is kept as ${displayPath(kept)}.`,
    }),
  );
}

/** Opens a backup with as little as there is: a folder needs no engine, and the repository no passphrase if its password is given. */
export async function openToRead(
  stack: SelectedStack,
  plan: Plan,
  notices: Notices,
  { folder, id, signal }: BackupName & { readonly signal?: AbortSignal },
): Promise<StoredBackup> {
  if (folder) return openFolder(folder);
  const orchestrator = await stack.connect(notices.note);
  const setup = await repositorySetup(stack, plan, orchestrator, notices);
  return openSnapshot({ engine: orchestrator.engine, setup, signal }, id);
}

/** A setup that is only good for reading the repository. The password alone is enough for it. */
export async function repositorySetup(
  stack: SelectedStack,
  plan: Plan,
  orchestrator: Orchestrator,
  notices: Notices,
): Promise<BackupSetup> {
  const { passwordName } = requireBackups(plan);
  const hasPassword = stack.supply({}).find(passwordName, plan.secrets[passwordName] as PlannedSecret);
  const read = async () => (await openPulumi(stack, notices)).config.read();
  const config = await read().catch((error) =>
    hasPassword && error instanceof HomeportError ? {} : Promise.reject(error),
  );
  return setupWith({ stack, plan, orchestrator }, config);
}

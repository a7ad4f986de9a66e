import type { Manifest } from "../../backup/stores/folder/manifest.ts";
import { type FolderSettings, folderStore } from "../../backup/stores/folder/store.ts";
import type { Store } from "../../backup/stores/store.ts";
import type { Plan } from "../../stack/plan/plan.ts";
import type { Operation } from "../journal/operation.ts";
import { hasSameSeed } from "./backup-secrets.ts";

/** The stack's backups in a folder, which other stacks may share. */
export async function storeIn(
  operation: Operation,
  { project }: Plan,
  settings: Pick<FolderSettings, "parent" | "secrets" | "tools">,
): Promise<Store> {
  const { stack, orchestrator, pulumi } = operation;
  const [{ id: engine }, config] = await Promise.all([orchestrator.engine.identity(), pulumi.config.read()]);
  // The seed tells a stack that has moved from its twin on another server, and is all that the first release left to go by.
  const isOwn = (manifest: Manifest): boolean | undefined => {
    if (manifest.stack === undefined) return hasSameSeed(stack, manifest, config);
    return (
      manifest.stack === stack.label && (manifest.engine === engine || hasSameSeed(stack, manifest, config) === true)
    );
  };
  return folderStore(operation, { ...settings, owner: { project, stack: stack.label, engine }, isOwn });
}

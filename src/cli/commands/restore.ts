import { resolve } from "node:path";
import { readManifest } from "../../backup/manifest.ts";
import { verifyBackup } from "../../backup/verify.ts";
import { HomeportError } from "../../core/problem.ts";
import { replaceData } from "../backup/replace-data.ts";
import { adoptSecrets, openSecrets } from "../backup/secrets.ts";
import { prepareDeploy } from "../deployable.ts";
import { Target } from "../target.ts";
import { ask, cancel, note, print, requireTerminal } from "../terminal.ts";
import { deploy } from "./up.ts";

export async function run(
  path: string,
  stack: string | undefined,
  { yes, verify }: { yes?: boolean; verify?: boolean },
): Promise<undefined> {
  const [folder, target] = [resolve(path), Target.resolve(stack)];
  const manifest = readManifest(folder);
  // The backup may be what supplies them.
  const prepared = await prepareDeploy(target, { secrets: false });
  const { plan, engine, workspace } = prepared;
  if (manifest.project !== plan.project) {
    throw new HomeportError({
      message: `this is a backup of "${manifest.project}", and the stack is "${plan.project}"`,
    });
  }
  const secrets = openSecrets(manifest, workspace);
  const pieces = await verifyBackup(engine, plan, folder, manifest);
  if (verify) return void print(`The backup of ${manifest.created} is whole, and fits ${target.stack}.`);

  const existing = new Set((await engine.volumes()).map(({ Name }) => Name));
  const doomed = pieces.map(({ volume }) => volume.name).filter((name) => existing.has(name));
  if (doomed.length > 0 && !yes) {
    requireTerminal("overwrite data");
    note(
      `This replaces these by their data of ${manifest.created}, for good:${doomed.map((name) => `\n  ${name}`).join("")}`,
    );
    if ((await ask(`Type "${target.stack}" to go ahead: `)).trim() !== target.stack) cancel();
  }
  await replaceData(prepared, pieces, secrets && (() => adoptSecrets(prepared, secrets)));
  await deploy(prepared);
}

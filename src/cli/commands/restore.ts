import { resolve } from "node:path";
import { readManifest } from "../../backup/manifest.ts";
import { verifyBackup } from "../../backup/verify.ts";
import { HomeportError } from "../../core/problem.ts";
import { replaceData } from "../backup/replace-data.ts";
import { adoptSecrets, openSecrets } from "../backup/secrets.ts";
import { type Deployable, prepareDeploy } from "../deployable.ts";
import { forgetState, otherEngine } from "../pulumi/state.ts";
import { Target } from "../target.ts";
import { confirm, confirmByName, note, print, requireTerminal } from "../terminal.ts";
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
    await confirmByName(target.stack);
  }
  if (await otherEngine(prepared)) await moveHere(prepared, yes);
  await replaceData(prepared, pieces, secrets && (() => adoptSecrets(prepared, secrets)));
  await deploy(prepared);
}

async function moveHere(prepared: Deployable, yes: boolean | undefined): Promise<void> {
  const [from, to] = [(await otherEngine(prepared))?.name, (await prepared.engine.identity()).name];
  const { stack } = prepared.workspace.target;
  if (!yes) {
    requireTerminal("move the stack");
    await confirm(`Move ${stack} from ${from} to ${to}?`);
  }
  await forgetState(prepared.workspace);
  note(`${stack} now belongs to ${to}. What it left on ${from} is as it was: stop that yourself.`);
}

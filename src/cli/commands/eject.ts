import { variableValues } from "../../engine/secrets/resolve.ts";
import { ejectPlan } from "../../stack/eject.ts";
import { Workspace } from "../pulumi/workspace.ts";
import { Target } from "../target.ts";
import { note, warn } from "../terminal.ts";
import { writeFolder } from "../write-folder.ts";

export async function run(stack: string | undefined, { out }: { out: string }): Promise<undefined> {
  const target = Target.resolve(stack);
  const plan = await target.plan({ secrets: true });
  const secrets = Object.keys(plan.secrets).length > 0 ? await (await Workspace.open(target)).secrets(plan) : {};
  const { files, mounted } = ejectPlan(plan, variableValues(plan, secrets));
  writeFolder(out, files);
  if (mounted.length > 0) {
    warn(
      `read-only services mount these as they are. Give each to its container's user with chown: ${mounted.join(", ")}`,
    );
  }
  note(`In ${out}, \`docker compose up --detach\` now runs the stack. Its .env holds your secrets.`);
}

import { readSecrets } from "../../operations/context/secrets.ts";
import { variableValues } from "../../secrets/resolve.ts";
import { ejectPlan } from "../../stack/render/eject.ts";
import { selectStack } from "../each-stack.ts";
import { note, warn } from "../terminal.ts";
import { writeFolder } from "../write-folder.ts";

export async function run(argument: string | undefined, { out }: { out: string }): Promise<undefined> {
  const stack = await selectStack(argument);
  const plan = await stack.plan({ secrets: true });
  const secrets = await readSecrets(stack, plan, { note, warn });
  const { files, mounted } = ejectPlan(plan, variableValues(plan, secrets));
  writeFolder(out, files);
  if (mounted.length > 0) {
    warn(
      `read-only services mount these as they are. Give each to its container's user with chown: ${mounted.join(", ")}`,
    );
  }
  note(`In ${out}, \`docker compose up --detach\` now runs the stack. Its .env holds your secrets.`);
}

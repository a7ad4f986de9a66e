import type { Line } from "../../command/execute.ts";
import { HomeportError } from "../../core/problem.ts";
import { redactor } from "../../core/redact.ts";
import { suggest } from "../../core/suggest.ts";
import { variableValues } from "../../engine/secrets/resolve.ts";
import { valuesToMask } from "../../stack/variables.ts";
import { Workspace } from "../pulumi/workspace.ts";
import { Target } from "../target.ts";
import { print, UsageError } from "../terminal.ts";

interface Options {
  readonly follow?: boolean;
  readonly tail?: string;
  readonly since?: string;
  readonly timestamps?: boolean;
}

export async function run(names: readonly string[], options: Options): Promise<undefined> {
  const [target, services] = Target.split(names);
  if (options.tail !== undefined && !/^(\d+|all)$/.test(options.tail)) {
    throw new UsageError({ message: `--tail takes a number, not "${options.tail}"` });
  }
  const plan = await target.plan();
  const unknown = services.filter((name) => !Object.hasOwn(plan.services, name));
  if (unknown.length > 0) {
    const known = [...Object.keys(plan.services), target.stack];
    throw new HomeportError(
      unknown.map((name) => ({
        message: `${target.stack} has no service named "${name}"`,
        hint: suggest(name, known),
      })),
    );
  }

  const orchestrator = await target.connect();
  const deployed = await target.planFor(orchestrator.engine);
  if (!(await orchestrator.status(deployed)).some(({ image }) => image)) {
    throw new HomeportError({
      message: `${target.stack} is not deployed`,
      hint: `Run \`homeport up ${target.stack}\`.`,
    });
  }
  const secrets = await (await Workspace.open(target)).secrets(plan);
  const mask = redactor([...Object.values(secrets), ...valuesToMask(variableValues(deployed, secrets))]);
  const onLine = ({ text }: Line): void => print(mask(text));
  await orchestrator.logs(deployed, { ...options, services }, onLine);
}

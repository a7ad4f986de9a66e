import { devNull } from "node:os";
import { join } from "node:path";
import { execute, type Line } from "../../command/execute.ts";
import { redactor } from "../../core/redact.ts";
import { writeText } from "../../core/text-file.ts";
import { renderCompose } from "../../documents/compose/render.ts";
import { variableValues } from "../../engine/secrets/resolve.ts";
import { inlineCompose } from "../../stack/render.ts";
import { valuesToMask } from "../../stack/variables.ts";
import { privateFolder } from "../pulumi/backend.ts";
import { Workspace } from "../pulumi/workspace.ts";
import { Target } from "../target.ts";
import { note, print } from "../terminal.ts";

/** These would print secrets, so their output is masked. The rest get the terminal. */
const REVEALING = ["config", "convert", "logs"];

export async function run(words: readonly string[]): Promise<number> {
  const [target, args] = Target.split(words);
  target.refuseSwarm("compose", "Use `docker service` and `docker stack`.");
  const orchestrator = await target.connect();
  const { engine } = orchestrator;
  const plan = await target.planFor(engine, { secrets: true, composeVersion: await orchestrator.assertUsable() });
  const env = variableValues(plan, await (await Workspace.open(target)).secrets(plan));
  const file = join(privateFolder(target.project), `${target.stack}.compose.yaml`);
  writeText(file, renderCompose(inlineCompose(plan)));

  const mask = redactor(valuesToMask(env));
  const onLine = ({ source, text }: Line): void => (source === "stdout" ? print : note)(mask(text));
  const isRevealing = REVEALING.includes(args.find((word) => !word.startsWith("-")) ?? "");
  const { program } = (await engine.compose.detect()).unwrap();
  const globals = [
    `--project-name=${plan.project}`,
    `--project-directory=${plan.folder}`,
    `--env-file=${devNull}`,
    `--file=${file}`,
  ];
  const result = await execute([...program, ...globals, ...args], {
    env: { ...env, ...engine.connection.env, COMPOSE_PROFILES: plan.profiles?.join(",") ?? "" },
    ...(isRevealing ? { onLine } : { interactive: true }),
  });
  if (result.ok) return 0;
  if (result.error.kind === "exit") return result.error.exitCode;
  throw result.error;
}

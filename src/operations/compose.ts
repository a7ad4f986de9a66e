import { devNull } from "node:os";
import { join } from "node:path";
import type { Line, RunOptions } from "../command/execute.ts";
import { execute } from "../command/execute.ts";
import { mapValues } from "../core/data.ts";
import { MASK } from "../core/mask.ts";
import type { Notices } from "../core/notices.ts";
import { writeText } from "../core/text-file.ts";
import { renderCompose } from "../documents/compose/render.ts";
import { privateFolder } from "../project/backend.ts";
import type { SelectedStack } from "../project/selected-stack.ts";
import { variableValues } from "../secrets/resolve.ts";
import type { Plan } from "../stack/plan/plan.ts";
import { valuesToMask } from "../stack/plan/variables.ts";
import { inlineCompose } from "../stack/render/render.ts";
import { readSecrets } from "./context/secrets.ts";
import { assertOwnProject } from "./context/state.ts";

/** Compose's global flags that take the next word as their value. */
const FLAGS_WITH_VALUE =
  /^(-f|-p|--(ansi|env-file|file|insecure-registry|parallel|profile|progress|project-directory|project-name|workdir))$/;
/** These print the model. They are never given the secrets, so no format and no output file can have one. */
const PRINTS_MODEL = ["config", "convert"];
/** These need the terminal, or their output is the container's own and must stay exact. Any other command's is masked. */
const GETS_TERMINAL = [
  ...["attach", "cp", "exec", "export", "run", "stats"],
  ...["create", "down", "kill", "pause", "pull", "push", "restart", "rm", "scale", "start", "stop", "unpause"],
];

/** What is done about the secrets that Compose could print when it is run with these arguments. */
export function secretHandling(args: readonly string[]): "withhold" | "mask" | "terminal" {
  const position = args.findIndex(
    (word, index) => !word.startsWith("-") && !FLAGS_WITH_VALUE.test(args[index - 1] ?? ""),
  );
  const command = args[position] ?? "";
  const hasFlag = (pattern: RegExp): boolean => args.slice(position).some((word) => pattern.test(word));
  // A hash is only right with the real values, and shows none of them.
  if (PRINTS_MODEL.includes(command)) return hasFlag(/^--hash(=|$)/) ? "mask" : "withhold";
  const isDetachedUp = command === "up" && hasFlag(/^(-d|--detach|--wait|--no-start)$/);
  return GETS_TERMINAL.includes(command) || isDetachedUp ? "terminal" : "mask";
}

/** Runs plain Compose on the stack, and returns its exit code. */
export async function runPlainCompose(
  stack: SelectedStack,
  args: readonly string[],
  notices: Notices,
  onLine: (line: Line) => void,
): Promise<number> {
  stack.refuseSwarm("compose", "Use `docker service` and `docker stack`.");
  const orchestrator = await stack.connect();
  const { engine } = orchestrator;
  const plan = await stack.planFor(engine, { secrets: true, composeVersion: await orchestrator.assertUsable() });
  await assertOwnProject({ stack, orchestrator }, plan.project);
  const secrets = await readSecrets(stack, plan, notices);
  const values = variableValues(plan, secrets);
  const file = join(privateFolder(stack.project), `${stack.name}.compose.yaml`);
  writeText(file, renderCompose(inlineCompose(plan)));

  const handling = secretHandling(args);
  const env = {
    ...(handling === "withhold" ? withoutSecrets(plan, values) : values),
    ...engine.connection.env,
    COMPOSE_PROFILES: plan.profiles?.join(",") ?? "",
  };
  const { program } = await engine.compose.installation();
  const globals = [
    `--project-name=${plan.project}`,
    `--project-directory=${plan.folder}`,
    `--env-file=${devNull}`,
    `--file=${file}`,
  ];
  const output: RunOptions = handling === "terminal" ? { interactive: true } : { onLine };
  const result = await execute([...program, ...globals, ...args], { env, ...output });
  if (result.ok) return 0;
  if (result.error.kind === "exit") return result.error.exitCode;
  throw result.error;
}

/** `config --environment` also prints what Compose has inherited, where the user may have set a secret. */
function withoutSecrets(plan: Plan, values: Readonly<Record<string, string>>): Record<string, string | undefined> {
  const inherited = Object.values(plan.secrets).map(({ variable }) => [variable, undefined]);
  const masked = mapValues(values, (value, name) => (valuesToMask({ [name]: value }).length > 0 ? MASK : value));
  return { ...Object.fromEntries(inherited), ...masked };
}

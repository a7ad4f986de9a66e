import type { Scope } from "../../backup/candidates.ts";
import type { BackupSetup } from "../../backup/setup.ts";
import { foldersToKeepOut, repositoryPath } from "../../backup/setup.ts";
import { pick, unique } from "../../core/data.ts";
import { HomeportError, type Problem, UsageError } from "../../core/problem.ts";
import { CONFIG } from "../../project/config.ts";
import { setupFor, stackSecrets } from "../../project/planning.ts";
import { newSeed } from "../../secrets/derive.ts";
import { variableValues } from "../../secrets/resolve.ts";
import type { Plan, PlannedBackups, PlannedSecret } from "../../stack/plan/plan.ts";
import { mention } from "../../stack/plan/variables.ts";
import type { PlanContext } from "../context/context.ts";

type Config = Readonly<Record<string, string>>;

/** `otherwise` is what the user can do without a repository. */
export function requireBackups({ backups }: Plan, otherwise = ""): PlannedBackups {
  if (backups) return backups;
  throw new UsageError({
    message: "this stack has no repository for backups",
    hint: `Add one to it: stack.add(backups({ repository: "/mnt/backups" })). ${otherwise}`.trim(),
  });
}

/** What the scheduler would be told if the stack were deployed now. Of its secrets, only those of the repository must be set. */
export async function backupSetupOf(
  context: Pick<PlanContext, "stack" | "plan" | "orchestrator" | "pulumi">,
): Promise<BackupSetup> {
  return setupWith(context, await context.pulumi.config.read());
}

/** `config` is decrypted. */
export async function setupWith(
  { stack, plan, orchestrator }: Pick<PlanContext, "stack" | "plan" | "orchestrator">,
  config: Config,
): Promise<BackupSetup> {
  const { passwordName } = requireBackups(plan);
  const supply = stack.supply(config);
  const needed = repositorySecrets(plan).filter((name) => name !== passwordName);
  const problems = supply.problems({ ...plan, secrets: pick(plan.secrets, needed) });
  const password = plan.secrets[passwordName] as PlannedSecret;
  if (!config[CONFIG.seed] && !supply.find(passwordName, password)) problems.push(noPassword(stack.name, password));
  if (problems.length > 0) throw new HomeportError(problems);

  const values = variableValues(plan, await stackSecrets(plan, { config, supply, makeSeed: async () => newSeed() }));
  const projectFolder = orchestrator.engine.isLocal ? stack.folder : undefined;
  return setupFor(plan, { config, supply, values, stackLabel: stack.label, projectFolder });
}

/** The names of the secrets that it takes to open the repository. */
export function repositorySecrets(plan: Plan): string[] {
  const { repository, password, environment, ssh, files } = requireBackups(plan);
  return secretsIn(plan, [repository, password, environment, ssh, files]);
}

/** The names of the secrets that some templates use. */
export function secretsIn({ variables }: Plan, templates: object): string[] {
  const text = JSON.stringify(templates);
  return unique(
    Object.entries(variables).flatMap(([variable, one]) =>
      "secret" in one && text.includes(mention(variable)) ? one.secret : [],
    ),
  );
}

function noPassword(stack: string, { variable }: PlannedSecret): Problem {
  return {
    message: `${stack} does not have the password of its repository here`,
    hint: `If the stack has backups already, set ${variable} to the password that you saved. If it is new, run \`homeport up\`.`,
  };
}

/** For a backup in a folder of this machine's. */
export function scopeOf({ stack, plan, orchestrator }: Omit<PlanContext, "pulumi">, folder?: string): Scope {
  const local = orchestrator.engine.isLocal ? [stack.folder, folder] : [];
  return { plan, keepOut: foldersToKeepOut(plan, [repositoryPath(plan.backups, {}), ...local]) };
}

// People save the repository's password for the day when all else is lost, so one that would not open it is never given out.

import { formatProblem, HomeportError, type Problem } from "../core/problem.ts";
import { CONFIG } from "../project/config.ts";
import { newSeed } from "../secrets/derive.ts";
import { variableValues } from "../secrets/resolve.ts";
import type { PlannedSecret } from "../stack/plan/plan.ts";
import type { PlanContext } from "./context/context.ts";
import { secretsOf } from "./context/secrets.ts";
import { setupWith } from "./data/setup.ts";
import { failedTrial, type Trial, tryPassword } from "./data/try-password.ts";

/** It has no engine, since whoever has lost the server needs the secrets most. */
type Context = Omit<PlanContext, "orchestrator">;

export async function secretToShow(context: Context, name: string): Promise<string> {
  const { stack, plan, pulumi } = context;
  const isPassword = name === plan.backups?.passwordName;
  const refusal = isPassword && (await checkPassword(context, name));
  if (refusal) throw refusal;
  const isSupplied = isPassword && stack.supply(await pulumi.config.read()).find(name, secretNamed(context, name));
  const value = (await secretsOf(context, plan, { storesSeed: !isSupplied }))[name];
  if (value !== undefined) return value;
  throw new HomeportError({
    message: `the secret "${name}" has no value`,
    hint: `Run \`homeport secret set ${name}\`.`,
  });
}

/** By variable. They are wanted for plain Compose, which is no reason to hold the others back for a wrong password. */
export async function variablesToShow(context: Context): Promise<Record<string, string>> {
  const { plan, reporter } = context;
  const name = plan.backups?.passwordName;
  const refusal = name && (await checkPassword(context, name));
  const values = variableValues(plan, await secretsOf(context, plan));
  if (!refusal) return values;
  const left = Object.entries(plan.variables).flatMap(([variable, one]) =>
    "secret" in one && one.secret === name ? variable : [],
  );
  reporter.warn(formatProblem({ message: `${left.join(", ")} is left out`, hint: refusal.message }));
  return Object.fromEntries(Object.entries(values).filter(([variable]) => !left.includes(variable)));
}

function secretNamed({ plan }: Context, name: string): PlannedSecret {
  return plan.secrets[name] as PlannedSecret;
}

/** Returns the repository's refusal, if there is one. It throws if the stack has no password, and a new one may be of no use. */
async function checkPassword(context: Context, name: string): Promise<HomeportError | undefined> {
  const { stack, pulumi, reporter } = context;
  const config = await pulumi.config.read();
  const secret = secretNamed(context, name);
  const hasPassword = Boolean(config[CONFIG.seed] || stack.supply(config).find(name, secret));
  // Any password will do to learn whether there is a repository.
  const trial = await trialWith(context, hasPassword ? config : { ...config, [CONFIG.seed]: newSeed() });
  if (trial.outcome === "opens") return undefined;
  if (!hasPassword && trial.outcome !== "no repository") throw new HomeportError(notHere(context, secret, trial));
  if (trial.outcome === "refused") return trial.error;
  const message =
    trial.outcome === "untried"
      ? `"${name}" could not be tried on the repository, so it may not be the one that opens it`
      : `there is no repository to try "${name}" on. A new one gets this password, but one that was made before may have another`;
  reporter.warn(formatProblem({ message, hint: trial.error.problems[0]?.message }));
  return undefined;
}

async function trialWith(context: Context, config: Readonly<Record<string, string>>): Promise<Trial> {
  const { stack, plan, reporter } = context;
  const prepare = async () => {
    const orchestrator = await stack.connect(reporter.note);
    return { orchestrator, setup: await setupWith({ stack, plan, orchestrator }, config) };
  };
  return prepare().then(({ orchestrator, setup }) => tryPassword({ orchestrator, reporter }, setup), failedTrial);
}

function notHere({ stack }: Context, { variable }: PlannedSecret, trial: Trial & { error: HomeportError }): Problem {
  const ways = `put Pulumi.${stack.name}.yaml back, or set ${variable} to the password that you saved`;
  return trial.outcome === "refused"
    ? {
        message: `${stack.name} does not have the password of its repository here`,
        hint: `The repository exists, so a new password would not open it. To get at it, ${ways}.`,
      }
    : {
        message: `${stack.name} has no password for its repository here, and it cannot be told whether that exists already`,
        hint: `${trial.error.problems[0]?.message}\nIf the stack has backups, ${ways}. If it is new, run \`homeport up\` first.`,
      };
}

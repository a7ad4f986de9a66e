import { masker } from "../../core/mask.ts";
import type { SecretReference } from "../../core/text.ts";
import type { Plan, SecretSource } from "./plan.ts";

/** Secrets reach Compose through its environment, where these names already mean something. */
export const RESERVED_VARIABLE =
  /^(PATH|HOME|USER|PWD|TMPDIR|(DOCKER|COMPOSE|BUILDX|BUILDKIT|SSH_AUTH|LD|XDG|HOMEPORT_ENV)_.*)$/;

/** A generated secret has a prefix, so that a stray POSTGRES_PASSWORD in someone's shell does not replace it. */
export function secretVariable(name: string, { kind }: SecretSource): string {
  return `${kind === "provided" ? "" : "HOMEPORT_SECRET_"}${String(name).toUpperCase().replaceAll("-", "_")}`;
}

/** The variable that holds a secret in one encoding. */
export function encodedVariable(variable: string, { encoding }: SecretReference): string {
  return encoding ? `${variable}__${encoding.toUpperCase()}` : variable;
}

/** With `:?`, plain Compose refuses to run when the variable is missing, and does not pass on an empty password. */
export function mention(variable: string): string {
  return `\${${variable}:?}`;
}

const OUTER = "HOMEPORT_ENV_";
const SECRET_LOOKING = /pass|pwd|(^|_)pw($|_)|secret|token|key|auth|cred|salt|dsn|ur[il]|webhook/i;

/** The variable that carries a value from the environment or an env file. `variant` tells several of one name apart. */
export function outerVariable(name: string, variant: string | undefined): string {
  return OUTER + name.replace(/\W/g, "_") + (variant ? `__${variant}` : "");
}

/** Every secret, and those values from the environment whose names suggest one. Masking `1` or `UTC` would ruin a log. */
export function valuesToMask(values: Readonly<Record<string, string>>): string[] {
  const isSecret = ([name, value]: [string, string]): boolean =>
    !name.startsWith(OUTER) || (SECRET_LOOKING.test(name) && value.length > 5);
  return Object.entries(values)
    .filter(isSecret)
    .map(([, value]) => value);
}

/** Has a stack's secrets masked from now on, but not the names by which its user reads the output. */
export function maskSecretsOf(plan: Plan, secrets: readonly string[]): void {
  const { project, services, volumes, routes, databases = {} } = plan;
  masker
    .hide(secrets)
    .keep([
      project,
      ...[services, volumes, databases, plan.secrets].flatMap(Object.keys),
      ...Object.values(services).flatMap(({ spec }) => spec.image ?? []),
      ...routes.flatMap(({ url }) => url ?? []),
    ]);
}

const MENTION = /\$\$|\$\{(\w+)(?::\?)?\}/g;

/** Does to a template what Compose would. */
export function expand(template: string, values: Readonly<Record<string, string>>): string {
  return template.replace(MENTION, (_, variable?: string) => (variable === undefined ? "$" : (values[variable] ?? "")));
}

/** The variable, if the template is one variable and nothing else. */
export function soleVariable(template: string | undefined): string | undefined {
  return /^\$\{(\w+):\?\}$/.exec(template ?? "")?.[1];
}

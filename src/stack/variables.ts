import type { SecretReference } from "../core/text.ts";
import type { SecretSource } from "./plan.ts";

/** Secrets reach Compose through its environment, where these names already mean something. */
export const RESERVED_VARIABLE = /^(PATH|HOME|USER|PWD|TMPDIR|(DOCKER|COMPOSE|BUILDX|BUILDKIT|SSH_AUTH|LD|XDG)_.*)$/;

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

const MENTION = /\$\$|\$\{(\w+):\?\}/g;

/** Does to a template what Compose would. */
export function expand(template: string, values: Readonly<Record<string, string>>): string {
  return template.replace(MENTION, (_, variable?: string) => (variable === undefined ? "$" : (values[variable] ?? "")));
}

/** The variable, if the template is one variable and nothing else. */
export function soleVariable(template: string | undefined): string | undefined {
  return /^\$\{(\w+):\?\}$/.exec(template ?? "")?.[1];
}

import { existsSync } from "node:fs";
import { join } from "node:path";
import { once } from "../core/data.ts";
import { HomeportError, type Problem } from "../core/problem.ts";
import { nearest } from "../core/suggest.ts";
import { readText } from "../core/text-file.ts";
import { DotEnv } from "../documents/compose/dotenv.ts";
import type { Plan, PlannedSecret } from "../stack/plan/plan.ts";

export interface Supplied {
  readonly from: "config" | "environment" | ".env";
  /** Absent if it is in Pulumi config and has not been decrypted. */
  readonly value?: string;
}

/** Where a user's own secrets come from: Pulumi config first, then the environment, then `.env`. */
export class SecretSupply {
  readonly #dotEnv: () => DotEnv;

  constructor(
    private readonly folder: string,
    /** By the secret's name. */
    private readonly config: ReadonlyMap<string, string | undefined>,
    private readonly environment: NodeJS.ProcessEnv = process.env,
  ) {
    const file = join(folder, ".env");
    this.#dotEnv = once(
      () => new DotEnv(existsSync(file) ? readText(file) : "", file, (name) => environment[name], { strict: true }),
    );
  }

  /** An empty value counts as none: that is what a CI job gets for a variable that was never set. */
  find(name: string, secret: PlannedSecret): Supplied | undefined {
    if (!canBeSupplied(secret)) return undefined;
    if (this.config.has(name)) return { from: "config", value: this.config.get(name) };
    return this.#findVariable(secret);
  }

  /** A warning for each value in the environment or `.env` that is not used, because Pulumi config has that secret too. */
  hiddenValues(plan: Plan): Problem[] {
    return Object.entries(plan.secrets).flatMap(([name, secret]) => {
      const hidden = this.#hiddenValue(name, secret);
      if (!hidden) return [];
      const where = hidden.from === ".env" ? ".env" : "the environment";
      return {
        message: `the secret "${name}" comes from Pulumi config, which hides ${secret.variable} in ${where}`,
        hint: `Remove it from ${where}, or use it by running \`pulumi config rm secret:${name}\`.`,
      };
    });
  }

  #hiddenValue(name: string, secret: PlannedSecret): Supplied | undefined {
    if (!canBeSupplied(secret) || !this.config.has(name)) return undefined;
    try {
      const other = this.#findVariable(secret);
      return other?.value === this.config.get(name) ? undefined : other;
    } catch (error) {
      // A .env that cannot be read is no mistake while nothing needs it.
      if (error instanceof HomeportError) return undefined;
      throw error;
    }
  }

  #findVariable(secret: PlannedSecret): Supplied | undefined {
    const fromEnvironment = this.environment[secret.variable];
    if (fromEnvironment) return { from: "environment", value: fromEnvironment };
    const fromFile = this.#dotEnv().get(secret.variable);
    return fromFile ? { from: ".env", value: fromFile } : undefined;
  }

  /** The secrets that are missing or unfit. */
  problems(plan: Plan): Problem[] {
    return Object.entries(plan.secrets).flatMap(([name, secret]) => {
      try {
        const problem = this.#problemWith(name, secret, plan);
        return problem ? [{ ...problem, place: secret.place }] : [];
      } catch (error) {
        if (error instanceof HomeportError) return error.problems;
        throw error;
      }
    });
  }

  #problemWith(name: string, secret: PlannedSecret, plan: Plan): Problem | undefined {
    const supplied = this.find(name, secret);
    if (supplied) return supplied.value === undefined ? undefined : unfitValue(name, secret, supplied.value);
    if (secret.source.kind !== "provided") return undefined;
    const strays = [...this.config.keys()].filter((key) => !Object.hasOwn(plan.secrets, key));
    const slip = nearest(name, strays);
    // An imported stack reads Compose's variables from a .env in its own folder.
    const file = plan.folder === this.folder ? ".env" : "the .env beside Pulumi.yaml";
    const hint = `Run \`homeport secret set ${name}\`, or set ${secret.variable} in the environment or in ${file}.`;
    return {
      message: `the secret "${name}" has no value`,
      hint: slip ? `${hint} Pulumi config has "${slip}", which nothing uses.` : hint,
    };
  }
}

export function canBeSupplied({ source }: PlannedSecret): boolean {
  return source.kind === "provided" || source.kind === "password";
}

export function unfitValue(name: string, { minLength = 1 }: PlannedSecret, value: string): Problem | undefined {
  const hint = `Give it another with \`homeport secret set ${name}\`.`;
  if (value.includes("\0")) return { message: `the secret "${name}" holds a NUL character`, hint };
  if (value === "") return { message: `the secret "${name}" is empty`, hint };
  return value.length < minLength
    ? { message: `the secret "${name}" needs at least ${minLength} characters`, hint }
    : undefined;
}

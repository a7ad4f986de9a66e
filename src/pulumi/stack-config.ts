import { execute, type Output, type RunOptions, type Surroundings } from "../command/execute.ts";
import { mapValues } from "../core/data.ts";
import { HomeportError } from "../core/problem.ts";
import { newSeed } from "../engine/secrets/derive.ts";
import { CONFIG } from "./config.ts";

/** One stack's Pulumi config, through the `pulumi` command, which alone can encrypt and decrypt it. */
export class StackConfig {
  constructor(
    private readonly stack: string,
    private readonly surroundings: Surroundings,
  ) {}

  /** Every value, decrypted. */
  async read(): Promise<Record<string, string>> {
    const { stdout } = await this.#config(["--show-secrets", "--json"]);
    return mapValues(JSON.parse(stdout || "{}") as Record<string, { value?: string }>, ({ value = "" }) => value);
  }

  /** The value goes by standard input, so it is in no process's arguments. Pulumi drops one newline from its end. */
  async set(key: string, value: string, { secret }: { readonly secret: boolean }): Promise<void> {
    await this.#config(["set", secret ? "--secret" : "--plaintext", "--", key], {
      stdin: `${value}\n`,
      secrets: secret ? [value] : [],
    });
  }

  async remove(key: string): Promise<void> {
    await this.#config(["rm", "--", key]);
  }

  /** The seed of the generated secrets, made and stored first if there is none. `destroy` leaves config alone. */
  async seed(): Promise<string> {
    const stored = (await this.read())[CONFIG.seed];
    if (stored) return stored;
    const seed = newSeed();
    await this.set(CONFIG.seed, seed, { secret: true });
    return seed;
  }

  #config(words: readonly string[], options?: RunOptions): Promise<Output> {
    return runPulumi(["config", `--stack=${this.stack}`, ...words], { ...this.surroundings, ...options });
  }
}

export async function runPulumi(words: readonly string[], options: RunOptions): Promise<Output> {
  const result = await execute(["pulumi", "--non-interactive", ...words], options);
  if (result.ok) return result.value;
  if (result.error.kind !== "exit") throw result.error;
  throw new HomeportError({ message: `Pulumi failed: ${result.error.stderr.trim().replace(/^error: /, "")}` });
}

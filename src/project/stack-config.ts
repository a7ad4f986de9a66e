import type { Output, ProcessOptions, RunOptions } from "../command/execute.ts";
import { mapValues } from "../core/data.ts";
import { newSeed } from "../secrets/derive.ts";
import { CONFIG } from "./config.ts";
import { runPulumi } from "./pulumi-cli/run.ts";

/** The file that holds a stack's config. */
interface ConfigFile {
  /** What it holds now. That is decrypted once for as long as it stays the same. */
  readonly stored: () => unknown;
  /** A quicker way to its values than the `pulumi` command. It may give no answer. */
  readonly read: () => Promise<Record<string, string> | undefined>;
}

/** One stack's Pulumi config. Only the `pulumi` command changes it. */
export class StackConfig {
  #last: { readonly stored: string; readonly values: Promise<Record<string, string>> } | undefined;

  constructor(
    private readonly stack: string,
    private readonly processOptions: ProcessOptions,
    private readonly file?: ConfigFile,
  ) {}

  /** Every value, decrypted. */
  async read(): Promise<Record<string, string>> {
    if (!this.file) return this.#decrypt();
    const stored = JSON.stringify(this.file.stored());
    if (this.#last?.stored !== stored) this.#last = { stored, values: this.#decrypt() };
    return { ...(await this.#last.values) };
  }

  async #decrypt(): Promise<Record<string, string>> {
    const values = await this.file?.read();
    if (values) return values;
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
    return runPulumi(["config", `--stack=${this.stack}`, ...words], { ...this.processOptions, ...options });
  }
}

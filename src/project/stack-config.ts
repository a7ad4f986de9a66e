import { mkdtempSync, rmSync } from "node:fs";
import { basename, join } from "node:path";
import type { RunOptions } from "../command/execute.ts";
import { mapValues } from "../core/data.ts";
import { codeOf, displayPath, HomeportError, messageOf } from "../core/problem.ts";
import { readText, writeText } from "../core/text-file.ts";
import { newSeed } from "../secrets/derive.ts";
import { privateFolder } from "./backend.ts";
import { CONFIG } from "./config.ts";
import { hasSecret, type StoredConfig, textOf, UNKNOWN } from "./config-files.ts";
import { decrypterFor } from "./passphrase.ts";
import type { Project } from "./project.ts";
import type { PulumiCli } from "./pulumi-cli/pulumi-cli.ts";

type Values = Record<string, string>;
type Cancellable = Pick<RunOptions, "signal">;

/** The keys that say which file a stack deploys, and where to. */
const ADDRESS = [CONFIG.file, CONFIG.host, CONFIG.swarm];

/** One stack's Pulumi config: its own, the project's, and that of its ESC environments. */
export class StackConfig {
  /** What the files could not tell, once Pulumi has been asked. */
  #fromPulumi: Values | undefined;
  #lastRead: { readonly files: string; readonly values: Promise<Values> } | undefined;

  constructor(
    private readonly project: Project,
    private readonly stack: string,
    private readonly openCli: () => Promise<PulumiCli>,
  ) {}

  /** Asks Pulumi, unless the files say which file the stack deploys and where to. Call this before `stored`. */
  async complete(): Promise<void> {
    const { project, stack } = this;
    const config = project.config(stack);
    if (project.settings(stack).hasEnvironment || ADDRESS.some((key) => config[key] === UNKNOWN)) await this.read();
  }

  /** Every key, with no need of a passphrase. It follows the stack's file as an operation changes that. */
  get stored(): StoredConfig {
    const { config: own, hasEnvironment } = this.project.settings(this.stack);
    if (hasEnvironment && !this.#fromPulumi) throw new Error(`the environments of ${this.stack} have not been opened`);
    const told = Object.entries(this.#fromPulumi ?? {}).filter(([key]) => !isSettled(own[key]));
    return { ...this.project.config(this.stack), ...Object.fromEntries(told) };
  }

  /** Every value, decrypted, as the Pulumi program is given it. */
  async read(): Promise<Values> {
    const files = JSON.stringify(this.project.settings(this.stack));
    if (this.#lastRead?.files !== files) {
      this.#lastRead = { files, values: this.#readFiles().then((values) => values ?? this.#askPulumi()) };
    }
    return { ...(await this.#lastRead.values) };
  }

  /** Nothing, if there is a value that only Pulumi can tell. It then also says what is wrong with one that is damaged. */
  async #readFiles(): Promise<Values | undefined> {
    const { project, stack } = this;
    const { encryptionSalt, hasEnvironment } = project.settings(stack);
    if (hasEnvironment) return undefined;
    const config = project.config(stack);
    const decrypt = hasSecret(config) ? await decrypterFor(project, stack, encryptionSalt) : undefined;
    try {
      const values = mapValues(config, (value) => textOf(value, decrypt));
      return Object.values(values).includes(undefined) ? undefined : (values as Values);
    } catch {
      return undefined;
    }
  }

  async #askPulumi(): Promise<Values> {
    const { stdout } = await (await this.openCli()).run(["config", "--show-secrets", "--json"]);
    const values = mapValues(
      JSON.parse(stdout || "{}") as Record<string, { value?: string }>,
      ({ value = "" }) => value,
    );
    const own = this.project.settings(this.stack).config;
    this.#fromPulumi = Object.fromEntries(Object.entries(values).filter(([key]) => !isSettled(own[key])));
    return values;
  }

  /** The value goes by standard input, so it is in no process's arguments. Pulumi drops one newline from its end. */
  async set(key: string, value: string, { secret, signal }: Cancellable & { readonly secret: boolean }): Promise<void> {
    await this.#change(["set", secret ? "--secret" : "--plaintext", "--", key], {
      stdin: `${value}\n`,
      secrets: secret ? [value] : [],
      signal,
    });
  }

  async remove(key: string, { signal }: Cancellable = {}): Promise<void> {
    await this.#change(["rm", "--", key], { signal });
  }

  /** The seed of the generated secrets, made and stored first if there is none. `destroy` leaves config alone. */
  async seed(): Promise<string> {
    const stored = (await this.read())[CONFIG.seed];
    if (stored) return stored;
    const seed = newSeed();
    await this.set(CONFIG.seed, seed, { secret: true });
    return seed;
  }

  /** Pulumi writes a file in place, so a full disk would cut it off. It changes a copy, which then replaces the file in one step. */
  async #change(words: readonly string[], options?: RunOptions): Promise<void> {
    const cli = await this.openCli();
    const file = this.project.settingsFile(this.stack);
    let folder: string | undefined;
    try {
      folder = mkdtempSync(join(privateFolder(this.project), "config-"));
      const draft = join(folder, basename(file));
      writeText(draft, this.project.hasSettings(this.stack) ? readText(file) : "");
      await cli.run(["config", `--config-file=${draft}`, ...words], options);
      writeText(file, readText(draft));
    } catch (error) {
      options?.signal?.throwIfAborted();
      throw new HomeportError({
        ...codeOf(error),
        message: `${displayPath(file)} could not be changed, and is as it was`,
        hint: messageOf(error),
      });
    } finally {
      if (folder) rmSync(folder, { recursive: true, force: true });
    }
  }
}

/** Text and secrets in a stack's own file win over all else. An environment may add to an object. */
function isSettled(value: unknown): boolean {
  return hasSecret(value) || (typeof value === "string" && !value.startsWith("{"));
}

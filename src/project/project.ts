import { existsSync, readdirSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { isRecord, valueAt } from "../core/data.ts";
import { displayPath, HomeportError } from "../core/problem.ts";
import { suggest } from "../core/suggest.ts";
import { readYaml } from "../core/yaml-read.ts";
import { CONFIG } from "./config.ts";

/** A folder with a Pulumi.yaml, read without running Pulumi. */
export class Project {
  readonly name: string;
  readonly backendUrl?: string;
  readonly #configFolder: string;
  readonly #hasConfig: boolean;

  constructor(readonly folder: string) {
    const file = join(folder, "Pulumi.yaml");
    const settings = readYaml(file);
    if (!isRecord(settings) || typeof settings.name !== "string") {
      throw new HomeportError({
        message: "this Pulumi project has no name",
        place: { file },
        hint: "Add a line such as `name: homelab`.",
      });
    }
    this.name = settings.name;
    this.backendUrl = isRecord(settings.backend) ? settings.backend.url?.toString() : undefined;
    this.#configFolder = resolve(folder, String(settings.stackConfigDir ?? "."));
    this.#hasConfig = settings.config !== undefined;
  }

  /** The nearest project at or above a folder. */
  static around(folder: string): Project | undefined {
    if (existsSync(join(folder, "Pulumi.yaml"))) return new Project(folder);
    return dirname(folder) === folder ? undefined : Project.around(dirname(folder));
  }

  /** A stack's settings as they are on disk, with secrets still encrypted. */
  settings(stack: string): { readonly config: Readonly<Record<string, unknown>>; readonly hasPassphrase: boolean } {
    const settings = this.hasSettings(stack) ? readYaml(this.settingsFile(stack)) : undefined;
    const { config, encryptionsalt } = isRecord(settings) ? settings : ({} as Record<string, unknown>);
    return { config: isRecord(config) ? config : {}, hasPassphrase: encryptionsalt !== undefined };
  }

  /** Whether Pulumi adds to a stack's own config, from Pulumi.yaml or from an ESC environment. */
  hasOutsideConfig(stack: string): boolean {
    const settings = this.hasSettings(stack) ? readYaml(this.settingsFile(stack)) : undefined;
    return this.#hasConfig || valueAt(settings, ["environment"]) !== undefined;
  }

  hasSettings(stack: string): boolean {
    return existsSync(this.settingsFile(stack));
  }

  settingsFile(stack: string): string {
    return join(this.#configFolder, `Pulumi.${stack}.yaml`);
  }

  /** The stacks that have a file under `stacks/`, or whose config names one. */
  stacks(): string[] {
    const list = (folder: string): string[] => (existsSync(folder) ? readdirSync(folder) : []);
    const own = list(join(this.folder, "stacks")).flatMap((name) =>
      /(?<!\.d|\.test)\.ts$/.test(name) ? basename(name, ".ts") : [],
    );
    const configured = list(this.#configFolder).flatMap((name) => /^Pulumi\.(.+)\.yaml$/.exec(name)?.[1] ?? []);
    return [...new Set([...own, ...configured.filter((stack) => this.settings(stack).config[CONFIG.file])])].sort();
  }

  /** The file that a Pulumi stack deploys. */
  stackFile(stack: string, configured = this.settings(stack).config[CONFIG.file]): string {
    const file = resolve(this.folder, typeof configured === "string" ? configured : join("stacks", `${stack}.ts`));
    if (existsSync(file)) return file;
    const others = this.stacks().filter((other) => other !== stack);
    throw new HomeportError({
      message: `the stack "${stack}" has no file: ${displayPath(file)} does not exist`,
      hint: suggest(stack, others) ?? `Create it, or name another: pulumi config set ${CONFIG.file} PATH`,
    });
  }

  /** What tells this stack's volumes from those of others on the same engine. */
  stackLabel(stack: string): string {
    return `${this.name}/${stack}`;
  }
}

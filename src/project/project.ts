import { existsSync, readdirSync } from "node:fs";
import { basename, dirname, extname, join, resolve } from "node:path";
import { isRecord, valueAt } from "../core/data.ts";
import { displayPath, HomeportError } from "../core/problem.ts";
import { suggest } from "../core/suggest.ts";
import type { Destination } from "../engine/docker/destination.ts";
import { CONFIG, configuredDestination } from "./config.ts";
import { projectConfig, readSettingsFile, type StoredConfig, stackConfig } from "./config-files.ts";

/** In the order in which Pulumi looks for them. */
const PROJECT_FILES = ["Pulumi.json", "Pulumi.yaml", "Pulumi.yml"];

/** A stack's own file of settings. */
interface StackSettings {
  /** With secrets still encrypted, and without the project's. */
  readonly config: StoredConfig;
  readonly encryptionSalt?: string;
  /** It imports ESC environments, which only Pulumi can open. */
  readonly hasEnvironment: boolean;
}

/** A folder with a Pulumi.yaml, read without running Pulumi. */
export class Project {
  readonly file: string;
  readonly name: string;
  readonly backendUrl?: string;
  /** The config in Pulumi.yaml, which holds for all of its stacks. */
  readonly commonConfig: StoredConfig;
  readonly #configFolder: string;

  constructor(readonly folder: string) {
    this.file = projectFileIn(folder) ?? join(folder, "Pulumi.yaml");
    const settings = readSettingsFile(this.file);
    if (typeof settings.name !== "string") {
      throw new HomeportError({
        message: "this Pulumi project has no name",
        place: { file: this.file },
        hint: "Add a line such as `name: homelab`.",
      });
    }
    this.name = settings.name;
    this.backendUrl = valueAt(settings, ["backend", "url"])?.toString();
    // `config` is also the old name of `stackConfigDir`.
    const configFolder = settings.stackConfigDir ?? (typeof settings.config === "string" ? settings.config : ".");
    this.#configFolder = join(folder, String(configFolder));
    this.commonConfig = isRecord(settings.config) ? projectConfig(this.name, settings.config) : {};
  }

  /** The nearest project at or above a folder. */
  static around(folder: string): Project | undefined {
    if (projectFileIn(folder)) return new Project(folder);
    return dirname(folder) === folder ? undefined : Project.around(dirname(folder));
  }

  settings(stack: string): StackSettings {
    const file = this.settingsFile(stack);
    const { config, encryptionsalt, environment } = existsSync(file) ? readSettingsFile(file) : {};
    return {
      config: isRecord(config) ? stackConfig(this.name, config) : {},
      encryptionSalt: encryptionsalt?.toString(),
      hasEnvironment: Boolean(environment),
    };
  }

  /** What the files say of a stack's config: its own values, and the project's where it has none. */
  config(stack: string): StoredConfig {
    return { ...this.commonConfig, ...this.settings(stack).config };
  }

  hasSettings(stack: string): boolean {
    return existsSync(this.settingsFile(stack));
  }

  settingsFile(stack: string): string {
    return join(this.#configFolder, `Pulumi.${stack}${extname(this.file)}`);
  }

  /** The stacks that have a file under `stacks/`, or whose config may name one. */
  stacks(): string[] {
    const list = (folder: string): string[] => (existsSync(folder) ? readdirSync(folder) : []);
    const own = list(join(this.folder, "stacks")).flatMap((name) =>
      /(?<!\.d|\.test)\.ts$/.test(name) ? basename(name, ".ts") : [],
    );
    const configured = list(this.#configFolder)
      .flatMap((name) => /^Pulumi\.(.+)\.\w+$/.exec(name)?.[1] ?? [])
      .filter((stack) => this.hasSettings(stack))
      .filter((stack) => this.config(stack)[CONFIG.file] || this.settings(stack).hasEnvironment);
    return [...new Set([...own, ...configured])].sort();
  }

  /** Where the file of a Pulumi stack with this config is expected. */
  stackPath(stack: string, config: StoredConfig): string {
    const { [CONFIG.file]: path = join("stacks", `${stack}.ts`) } = config;
    if (typeof path === "string") return resolve(this.folder, path);
    throw new HomeportError({
      message: `${CONFIG.file} must be plain text`,
      hint: `Set it again: pulumi config set --stack ${stack} ${CONFIG.file} PATH`,
    });
  }

  /** The file that a Pulumi stack with this config deploys. */
  stackFile(stack: string, config: StoredConfig): string {
    const file = this.stackPath(stack, config);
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

/** The engine of a command that has no stack to go by. */
export function destinationAround(folder: string): Destination {
  return configuredDestination(Project.around(folder)?.commonConfig ?? {});
}

function projectFileIn(folder: string): string | undefined {
  return PROJECT_FILES.map((name) => join(folder, name)).find((file) => existsSync(file));
}

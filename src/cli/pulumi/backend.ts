import { randomBytes } from "node:crypto";
import { existsSync, linkSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { displayPath, HomeportError } from "../../core/problem.ts";
import type { Project } from "../../pulumi/project.ts";
import { pulumiHome } from "../target.ts";

/** Where a project's state is. */
export interface Backend {
  /** Absent when it is the user's own, which Pulumi finds by itself. */
  readonly localUrl?: string;
  readonly description: string;
  readonly needsPassphrase: boolean;
}

export function localFolder({ folder }: Project): string {
  return join(folder, ".homeport");
}

/** A user's own backend or login wins. Without one, state is a folder in the project. */
export function findBackend(project: Project): Backend {
  const localUrl = `file://${join(localFolder(project), "state")}`;
  const { PULUMI_BACKEND_URL, PULUMI_ACCESS_TOKEN } = process.env;
  const own =
    PULUMI_BACKEND_URL || project.backendUrl || loggedInTo() || (PULUMI_ACCESS_TOKEN && "https://api.pulumi.com");
  if (!own || own === localUrl) {
    return { localUrl, description: displayPath(localUrl.slice("file://".length)), needsPassphrase: true };
  }
  return { description: own.replace(/\/\/[^/@]*@/, "//").replace(/\?.*/, ""), needsPassphrase: !/^https?:/.test(own) };
}

function loggedInTo(): string | undefined {
  try {
    const file = join(process.env.PULUMI_CREDENTIALS_PATH || pulumiHome(), "credentials.json");
    return JSON.parse(readFileSync(file, "utf8")).current;
  } catch {
    return undefined;
  }
}

/** Sets up what is missing, and returns the variables that point plain `pulumi` at the same state. */
export function prepareBackend(project: Project, stack?: string): Record<string, string> {
  const { localUrl, needsPassphrase } = findBackend(project);
  const settings: Record<string, string> = {};
  if (localUrl) {
    mkdirSync(join(privateFolder(project), "state"), { recursive: true });
    settings.PULUMI_BACKEND_URL = localUrl;
  }
  const hasOwnPassphrase =
    process.env.PULUMI_CONFIG_PASSPHRASE !== undefined || process.env.PULUMI_CONFIG_PASSPHRASE_FILE;
  if (needsPassphrase && !hasOwnPassphrase) settings.PULUMI_CONFIG_PASSPHRASE_FILE = passphraseFile(project, stack);
  return settings;
}

/** It ignores itself, so that no project can commit it by mistake. */
export function privateFolder(project: Project): string {
  const folder = localFolder(project);
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  writeFileSync(join(folder, ".gitignore"), "*\n");
  return folder;
}

function passphraseFile(project: Project, stack: string | undefined): string {
  const file = join(localFolder(project), "passphrase");
  if (existsSync(file)) return file;
  if (stack !== undefined && project.settings(stack).hasPassphrase) {
    throw new HomeportError({
      message: `Pulumi.${stack}.yaml is encrypted, and its passphrase is not here`,
      hint: `Copy ${displayPath(file)} from where the stack was made, or set PULUMI_CONFIG_PASSPHRASE.`,
    });
  }
  // Linked into place, so that it is never half written and never replaces one that another run has just made.
  const draft = join(privateFolder(project), `passphrase.${process.pid}`);
  writeFileSync(draft, randomBytes(32).toString("base64url"), { mode: 0o600 });
  try {
    linkSync(draft, file);
  } catch (error) {
    if (!existsSync(file)) throw error;
  } finally {
    rmSync(draft);
  }
  return file;
}

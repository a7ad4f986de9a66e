import { randomBytes } from "node:crypto";
import { existsSync, linkSync, mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { unescape as unescapeUrl } from "node:querystring";
import { displayPath, HomeportError, messageOf } from "../core/problem.ts";
import { readText, writeText } from "../core/text-file.ts";
import type { Project } from "./project.ts";
import { currentLogin } from "./pulumi-cli/home.ts";

/** Where a project's state is. */
export interface Backend {
  /** Absent when it is the user's own, which Pulumi finds by itself. */
  readonly localUrl?: string;
  /** Where state is, if that is a folder whose whole path is known. */
  readonly folder?: string;
  readonly description: string;
  /** It is Pulumi's own service, which needs no passphrase. */
  readonly isCloud: boolean;
}

export function localFolder({ folder }: Project): string {
  return join(folder, ".homeport");
}

/** A user's own backend or login wins. Without one, state is a folder in the project. */
export async function findBackend(project: Project): Promise<Backend> {
  const folder = stateFolder(project);
  const localUrl = fileUrl(folder);
  const { PULUMI_BACKEND_URL, PULUMI_ACCESS_TOKEN } = process.env;
  const own =
    PULUMI_BACKEND_URL ||
    project.backendUrl ||
    (await currentLogin(project)) ||
    (PULUMI_ACCESS_TOKEN && "https://api.pulumi.com");
  if (!own || own === localUrl || own === `file://${folder}`) {
    return { localUrl, folder, description: displayPath(folder), isCloud: false };
  }
  const description = own.replace(/\/\/[^/@]*@/, "//").replace(/\?.*/, "");
  // Pulumi takes a URL that it cannot parse for the address of a cloud backend.
  if (/^[^?]*%(?![\da-f]{2})/i.test(own)) {
    throw new HomeportError({
      message: `the URL of the backend ${description} has a "%" that Pulumi cannot read`,
      hint: 'Write it as "%25", in PULUMI_BACKEND_URL or in the backend of Pulumi.yaml.',
    });
  }
  return { folder: folderOf(own), description, isCloud: /^https?:/.test(own) };
}

export function stateFolder(project: Project): string {
  return join(localFolder(project), "state");
}

/** Escapes only what would break Pulumi's parser, so that any other path has the URL that a user would write. */
function fileUrl(folder: string): string {
  return `file://${folder.replace(/[%#?\p{Cc}]/gu, encodeURIComponent)}`;
}

/** The folder that Pulumi takes a URL to mean. */
export function folderOf(url: string): string | undefined {
  const [, path] = /^file:\/\/(\/[^?#]*)/.exec(url) ?? [];
  return path && unescapeUrl(path);
}

/** Sets up what is missing, and returns the variables that point plain `pulumi` at the same state. */
export async function prepareBackend(project: Project, stack?: string): Promise<Record<string, string>> {
  const { localUrl, isCloud } = await findBackend(project);
  const settings: Record<string, string> = {};
  if (localUrl) {
    makeFolder(join(privateFolder(project), "state"));
    settings.PULUMI_BACKEND_URL = localUrl;
  }
  const hasOwnPassphrase =
    process.env.PULUMI_CONFIG_PASSPHRASE !== undefined || process.env.PULUMI_CONFIG_PASSPHRASE_FILE;
  if (!isCloud && !hasOwnPassphrase) {
    settings.PULUMI_CONFIG_PASSPHRASE_FILE = findPassphraseFile(project, stack) ?? makePassphraseFile(project);
  }
  return settings;
}

/** It ignores itself, so that no project can commit it by mistake. */
export function privateFolder(project: Project): string {
  const folder = localFolder(project);
  makeFolder(folder);
  const ignoreFile = join(folder, ".gitignore");
  if (!existsSync(ignoreFile) || readText(ignoreFile) !== "*\n") writeText(ignoreFile, "*\n");
  return folder;
}

function makeFolder(folder: string): void {
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
  } catch (error) {
    throw new HomeportError({ message: `cannot make this folder: ${messageOf(error)}`, place: { file: folder } });
  }
}

/** The project's generated passphrase, if it has one yet. A stack that is encrypted cannot do without it. */
export function findPassphraseFile(project: Project, stack: string | undefined): string | undefined {
  const file = join(localFolder(project), "passphrase");
  if (existsSync(file)) return file;
  if (stack !== undefined && project.settings(stack).encryptionSalt !== undefined) {
    throw new HomeportError({
      message: `Pulumi.${stack}.yaml is encrypted, and its passphrase is not here`,
      hint: `Copy ${displayPath(file)} from where the stack was made, or set PULUMI_CONFIG_PASSPHRASE.`,
    });
  }
  return undefined;
}

function makePassphraseFile(project: Project): string {
  const file = join(localFolder(project), "passphrase");
  // Linked into place, so that it is never half written and never replaces one that another run has just made.
  const draft = join(privateFolder(project), `passphrase.${process.pid}`);
  writeText(draft, randomBytes(32).toString("base64url"), 0o600);
  try {
    linkSync(draft, file);
  } catch (error) {
    if (!existsSync(file)) throw error;
  } finally {
    rmSync(draft);
  }
  return file;
}

export function hasState(folder: string | undefined, project: Project, stack: string): boolean {
  return folder !== undefined && existsSync(stateFile(folder, project, stack));
}

export function stateFile(folder: string, project: Project, stack: string): string {
  return join(folder, ".pulumi/stacks", project.name, `${stack}.json`);
}

/** A warning, if the stack has state in a place that is not being used. */
export async function unusedState(project: Project, stack: string): Promise<string | undefined> {
  const { localUrl, description } = await findBackend(project);
  const local = stateFolder(project);
  if (!localUrl) {
    return hasState(local, project, stack)
      ? `using your backend ${description}, though ${displayPath(localFolder(project))} has state for ${stack} too`
      : undefined;
  }
  // The first release did not escape the path, so Pulumi cut it short at a "#".
  const misread = folderOf(`file://${local}`);
  return hasState(misread, project, stack) && !hasState(local, project, stack)
    ? `${stack} starts with new state in ${description}, and adopts what runs. Its old state is under ${misread}`
    : undefined;
}

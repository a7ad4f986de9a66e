import { existsSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { isRecord } from "../../core/data.ts";
import { HomeportError, messageOf } from "../../core/problem.ts";
import type { Project } from "../project.ts";
import { findPulumi } from "./install.ts";
import { runPulumi } from "./run.ts";

/** From Pulumi 3.258, credentials may be encrypted with a key that the operating system holds. They then have this field. */
const ENCRYPTED = "$pulumiSecureStore";
const NOT_LOGGED_IN = /PULUMI_ACCESS_TOKEN must be set for login/;

const answers = new WeakMap<Project, Promise<string | undefined>>();

export function pulumiHome(): string {
  return process.env.PULUMI_HOME || join(homedir(), ".pulumi");
}

/** The backend of the last `pulumi login`. Credentials that we cannot read may name one, so Pulumi is asked about those. */
export async function currentLogin(project: Project): Promise<string | undefined> {
  const file = join(process.env.PULUMI_CREDENTIALS_PATH || pulumiHome(), "credentials.json");
  if (!existsSync(file)) return undefined;
  const credentials = readPlainCredentials(file);
  if (credentials) return credentials.current?.toString();
  if (!answers.has(project)) answers.set(project, askPulumi(project, file));
  return answers.get(project);
}

function readPlainCredentials(file: string): Record<string, unknown> | undefined {
  try {
    const credentials: unknown = JSON.parse(readFileSync(file, "utf8"));
    return isRecord(credentials) && !(ENCRYPTED in credentials) ? credentials : undefined;
  } catch {
    return undefined;
  }
}

async function askPulumi({ folder }: Project, file: string): Promise<string | undefined> {
  try {
    const env = { PATH: (await findPulumi({ download: false })).unwrap(), PULUMI_SKIP_UPDATE_CHECK: "true" };
    return JSON.parse((await runPulumi(["whoami", "--json"], { cwd: folder, env })).stdout).url;
  } catch (error) {
    if (NOT_LOGGED_IN.test(messageOf(error))) return undefined;
    throw new HomeportError({
      message: "only Pulumi can read this file, and it did not say which backend you are logged in to",
      place: { file },
      hint: `${messageOf(error)}\nRun \`pulumi login\` again, or name the backend in PULUMI_BACKEND_URL.`,
    });
  }
}

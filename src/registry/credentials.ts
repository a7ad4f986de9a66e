// The logins that `docker login` has stored.

import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { execute } from "../command/execute.ts";
import { DOCKER_HUB, locate } from "../core/image-name.ts";
import { HomeportError, type Place } from "../core/problem.ts";
import { readText } from "../core/text-file.ts";

/** What Docker stores a login to Docker Hub under. */
const HUB_SERVER = "https://index.docker.io/v1/";
/** A helper's name for the user of an identity token. */
const TOKEN_USER = "<token>";
const HELPER_TIMEOUT = 60_000;

export type Credentials = { readonly username: string; readonly password: string } | { readonly identityToken: string };

interface DockerConfig {
  readonly auths?: Readonly<Record<string, { readonly auth?: string; readonly identitytoken?: string } | null>>;
  readonly credsStore?: string;
  readonly credHelpers?: Readonly<Record<string, string>>;
}

export function dockerConfigFolder(): string {
  return process.env.DOCKER_CONFIG || join(homedir(), ".docker");
}

export async function credentialsFor(host: string): Promise<Credentials | undefined> {
  const given = storedIn(parseJson(process.env.DOCKER_AUTH_CONFIG || "{}", "DOCKER_AUTH_CONFIG"), host);
  const file = join(dockerConfigFolder(), "config.json");
  if (given || !existsSync(file)) return given;
  const config = parseJson(readText(file).trim() || "{}", "Docker's configuration", { file });
  const helper = entryFor(config.credHelpers, host) ?? config.credsStore;
  return helper ? askHelper(helper, host) : storedIn(config, host);
}

function parseJson<T = DockerConfig>(text: string, title: string, place?: Place): T {
  try {
    return JSON.parse(text) ?? {};
  } catch {
    // The parser's own message would quote the text.
    throw new HomeportError({ message: `${title} is not JSON`, place });
  }
}

/** Older releases of Docker wrote a URL as the key. */
function entryFor<T>(entries: Readonly<Record<string, T>> | undefined, host: string): T | undefined {
  const hostOf = (key: string): string => key.replace(/^https?:\/\//, "").replace(/\/.*/, "");
  return Object.entries(entries ?? {}).find(
    ([key]) => /[.:]|^localhost$/.test(hostOf(key)) && locate(`${hostOf(key)}/image`).host === host,
  )?.[1];
}

function storedIn({ auths }: DockerConfig, host: string): Credentials | undefined {
  const { auth = "", identitytoken } = entryFor(auths, host) ?? {};
  if (identitytoken) return { identityToken: identitytoken };
  const [username, password] = Buffer.from(auth, "base64").toString().split(/:(.*)/s);
  return username && password ? { username, password } : undefined;
}

async function askHelper(helper: string, host: string): Promise<Credentials | undefined> {
  const program = `docker-credential-${helper}`;
  const result = await execute([program, "get"], {
    stdin: host === DOCKER_HUB ? HUB_SERVER : host,
    timeout: HELPER_TIMEOUT,
  });
  if (!result.ok) {
    const { error } = result;
    if (error.kind === "exit" && error.stdout.includes("credentials not found")) return undefined;
    const hint = error.kind === "exit" ? (error.stdout + error.stderr).trim() : error.message;
    throw new HomeportError({ message: `${program} cannot give the login to ${host}`, hint });
  }
  const answer = parseJson<{ Username?: string; Secret?: string }>(result.value.stdout, `the answer of ${program}`);
  const { Username: username, Secret: secret } = answer;
  if (!username || !secret) return undefined;
  return username === TOKEN_USER ? { identityToken: secret } : { username, password: secret };
}

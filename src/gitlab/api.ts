import { setTimeout as sleep } from "node:timers/promises";
import { type GlabClient, glab } from "../../generated/clients/glab.ts";
import { maskedStart, masker } from "../core/mask.ts";
import { argumentProblems, assertOptions, FUNCTION, oneOf, optionsObject, STRING } from "../core/options.ts";
import { HomeportError } from "../core/problem.ts";
import { shellScript } from "../core/shell-script.ts";

const ATTEMPTS = 5;
const FIRST_WAIT = 250;
const LONGEST_WAIT = 60_000;
const TIMEOUT = 120_000;
const NO_SUCH_PROGRAM = 127;

const PRIVATE_GLAB = shellScript("private-glab.sh", import.meta.url);

type Method = "GET" | "POST" | "PUT" | "PATCH" | "DELETE";

const METHOD = oneOf<Method>({ GET: true, POST: true, PUT: true, PATCH: true, DELETE: true });

export interface GitlabConnection {
  /** Such as `https://gitlab.example.org:8443`. */
  readonly url: string;
  readonly token: string;
  /** A certificate authority to trust, in PEM. */
  readonly ca?: string;
  /** Words to put before the command, such as a `docker run` that passes these variables on. By default glab is on PATH. */
  readonly launch?: (variables: readonly string[]) => readonly string[];
}

const CONNECTION_SCHEMA = optionsObject<GitlabConnection>(
  { url: STRING, token: STRING, ca: STRING, launch: FUNCTION },
  ["url", "token"],
);

export class GitlabError extends HomeportError {
  /** @internal */
  constructor(
    /** The HTTP status, or 0 if there was no answer. */
    readonly status: number,
    message: string,
    hint: string,
  ) {
    super({ message, hint });
  }
}

interface Answer {
  readonly status: number;
  readonly header: (name: string) => string | undefined;
  readonly body: string;
}

/** glab would follow a redirect to the public URL with the token. This stops it there, with an error that has the whole URL. */
const STAY_INSIDE = ["env", "HTTPS_PROXY=http://127.0.0.1:1"];

/** GitLab's REST API, through glab. A path is what follows `/api/v4/`. A refusal throws a `GitlabError`. */
export class GitlabApi {
  readonly #client: GlabClient;
  readonly #connection: GitlabConnection;

  /** @internal */
  constructor(connection: GitlabConnection) {
    const env = environmentFor(connection);
    const launcher = connection.launch?.(Object.keys(env)) ?? [];
    const isInside = launcher.length > 0 && env.API_PROTOCOL === "http";
    const program = [...launcher, ...(isInside ? STAY_INSIDE : []), "sh", "-c", PRIVATE_GLAB, "glab"];
    masker.hide([connection.token]);
    this.#client = glab.bind({ program, env, version: null, secrets: [connection.token] });
    this.#connection = connection;
  }

  /** The body travels on standard input, so it may hold secrets. */
  async request<T>(method: Method, path: string, body?: object): Promise<T> {
    const problems = argumentProblems("request()", method, METHOD);
    if (problems.length > 0) throw new HomeportError(problems);
    return this.#parse(await this.#send(method, path, body), path);
  }

  /** Like a GET, but gives nothing where there is no such thing. */
  async find<T>(path: string): Promise<T | undefined> {
    try {
      return await this.request<T>("GET", path);
    } catch (error) {
      if (error instanceof GitlabError && error.status === 404) return undefined;
      throw error;
    }
  }

  /** Every page of a list. */
  async list<T>(path: string): Promise<T[]> {
    const items: T[] = [];
    for (let page: string | undefined = "1"; page; ) {
      const answer = await this.#send("GET", `${path}${path.includes("?") ? "&" : "?"}per_page=100&page=${page}`);
      items.push(...this.#parse<T[]>(answer, path));
      page = answer.header("x-next-page");
    }
    return items;
  }

  /** Deletes something, unless it is gone already. */
  async remove(path: string): Promise<void> {
    await this.#send("DELETE", path).catch((error) => {
      if (!(error instanceof GitlabError && error.status === 404)) throw error;
    });
  }

  async #send(method: Method, path: string, body?: object): Promise<Answer> {
    for (let attempt = 1; ; attempt++) {
      const answer = await this.#attempt(method, path, body);
      const { status } = answer;
      if (status >= 200 && status < 300) return answer;
      const moved = method === "GET" && redirectedPath(answer, path);
      if (moved) return this.#send(method, moved);
      // A POST that failed on the server's side may have happened all the same.
      const isSafe = status === 429 || (method !== "POST" && (status === 0 || status >= 500));
      if (!isSafe || attempt === ATTEMPTS) throw this.#refusal(answer, `${method} ${path}`);
      await sleep(Math.min(LONGEST_WAIT, Number(answer.header("retry-after")) * 1000 || FIRST_WAIT * 2 ** attempt));
    }
  }

  async #attempt(method: Method, endpoint: string, body: object | undefined): Promise<Answer> {
    const json = body && { input: "-", header: "Content-Type: application/json" };
    const command = this.#client.api({ endpoint, method, include: true, ...json });
    const result = await command.run({ stdin: JSON.stringify(body) ?? "", timeout: TIMEOUT });
    if (result.ok) return parseAnswer(result.value);
    if (result.error.kind !== "exit") throw result.error;
    if (result.error.exitCode !== NO_SUCH_PROGRAM) return parseAnswer(result.error);
    throw new HomeportError({ message: "glab is not installed", hint: "See https://gitlab.com/gitlab-org/cli." });
  }

  #parse<T>({ status, body }: Answer, path: string): T {
    try {
      return JSON.parse(body.trim() || "null");
    } catch {
      throw new GitlabError(status, `the answer to ${path} is not JSON`, `Is ${this.#connection.url} a GitLab?`);
    }
  }

  #refusal({ status, body }: Answer, request: string): GitlabError {
    const { url } = this.#connection;
    const message = status === 0 ? `${url} does not answer` : `GitLab answered ${request} with HTTP ${status}`;
    return new GitlabError(status, message, maskedStart(body.trim(), 500));
  }
}

export function gitlabApi(connection: GitlabConnection): GitlabApi {
  assertOptions("gitlabApi()", connection, CONNECTION_SCHEMA);
  return new GitlabApi(connection);
}

/** glab drops a port and assumes HTTPS unless it is told both. Its variables have had two spellings. */
function environmentFor({ url, token, ca = "" }: GitlabConnection): Record<string, string> {
  if (!URL.canParse(url) || !/^https?:/.test(url)) {
    throw new HomeportError({ message: `"${url}" is not a URL such as https://gitlab.example.org` });
  }
  const { protocol, hostname, host, pathname } = new URL(url);
  const scheme = protocol.slice(0, -1);
  return {
    GITLAB_TOKEN: token,
    GITLAB_CA: ca,
    GITLAB_HOST: hostname,
    GITLAB_API_HOST: host + pathname.replace(/\/$/, ""),
    API_PROTOCOL: scheme,
    GLAB_API_PROTOCOL: scheme,
    CHECK_UPDATE: "false",
    GLAB_CHECK_UPDATE: "false",
    GLAB_SEND_TELEMETRY: "false",
    NO_COLOR: "1",
  };
}

/** For a project that has moved, GitLab redirects to its id under a URL that may be out of reach from here. */
function redirectedPath({ status, body }: Answer, path: string): string | undefined {
  const isByPath = /^projects\/[^/]*%2F/i.test(path);
  return status === 0 && isByPath ? /\/api\/v4\/(projects\/\d+(?:[/?][^\s"]*)?)(?=")/.exec(body)?.[1] : undefined;
}

function parseAnswer({ stdout, stderr }: { stdout: string; stderr: string }): Answer {
  const [, status = 0, head = "", body = ""] = /^HTTP\S+ (\d+)(.*?)(?:\r\n\r\n(.*))?$/s.exec(stdout) ?? [];
  const header = (name: string): string | undefined => new RegExp(`^${name}: *(.*)`, "im").exec(head)?.[1];
  return { status: Number(status), header, body: status ? body : stderr };
}

// Most calls to an engine only ask something, and starting Docker's client for each takes twenty times as long as the answer.
// So where the engine has a Unix socket, questions, health checks and changes that may be repeated go straight to it. Whenever that
// gives no answer, the client is asked, which also puts into words what is wrong.

import { Agent, type IncomingMessage, type RequestOptions, request } from "node:http";
import { buffer, json } from "node:stream/consumers";
import { debug } from "../../core/log.ts";
import type { Connection } from "./connection.ts";

const AT_ONCE = 32;
/** The last is for a container that is running already. */
const SUCCESSES = [200, 201, 204, 304];
const NOT_FOUND = 404;
const FRAME_HEADER = 8;

interface ExecState {
  readonly ExitCode: number | null;
  readonly Running: boolean;
}

export interface Finished {
  readonly exitCode: number;
  readonly output: string;
}

export class EngineSocket {
  readonly #path: string | undefined;
  readonly #agent = new Agent({ keepAlive: true, maxSockets: AT_ONCE });

  constructor({ url, env }: Connection) {
    this.#path = /^unix:\/\/(\/.+)/.exec(env.DOCKER_HOST || url)?.[1];
  }

  /** The answer at a path of the Engine API. */
  async ask<Answer>(path: string): Promise<Answer | undefined> {
    return (await this.askEach<Answer>([path]))?.[0];
  }

  /** The answers about those things that exist. */
  async askEach<Answer>(paths: readonly string[]): Promise<Answer[] | undefined> {
    if (this.#path === undefined) return undefined;
    if (paths.length > 0) debug("starting", { command: `docker API ${paths.join(" ")}` });
    try {
      return (await Promise.all(paths.map((path) => this.#get(path)))).flat() as Answer[];
    } catch {
      return undefined;
    }
  }

  /** Runs a command in a container, and returns all that it has printed. It throws only if `signal` aborts. */
  async exec(container: string, command: readonly string[], signal: AbortSignal): Promise<Finished | undefined> {
    if (this.#path === undefined) return undefined;
    debug("starting", { command: `docker API exec ${container}` });
    try {
      const settings = { Cmd: command, AttachStdout: true, AttachStderr: true };
      const created = await this.#post({ path: `/containers/${container}/exec`, signal }, settings);
      const { Id } = (await json(created)) as { Id: string };
      // On a connection of its own, since a command may take long, and the engine closes the connection to end its output.
      const frames = await buffer(await this.#post({ path: `/exec/${Id}/start`, agent: false, signal }, {}));
      const [{ ExitCode: exitCode, Running }] = (await this.#get(`/exec/${Id}/json`)) as [ExecState];
      signal.throwIfAborted();
      return Running || exitCode === null ? undefined : { exitCode, output: withoutFrames(frames) };
    } catch {
      signal.throwIfAborted();
      return undefined;
    }
  }

  /** Makes an image of a container. This and the next three return whether they worked. */
  commit(container: string, image: string): Promise<boolean> {
    const [repo = "", tag = "latest"] = image.split(":");
    return this.#change("container commit", "POST", `/commit?${new URLSearchParams({ container, repo, tag })}`, {});
  }

  startContainer(id: string): Promise<boolean> {
    return this.#change("container start", "POST", `/containers/${id}/start`);
  }

  createVolume(name: string, labels: Readonly<Record<string, string>>): Promise<boolean> {
    return this.#change("volume create", "POST", "/volumes/create", { Name: name, Labels: labels });
  }

  removeVolume(name: string): Promise<boolean> {
    return this.#change("volume rm", "DELETE", `/volumes/${encodeURIComponent(name)}`);
  }

  /** `title` is the command of Docker's that does the same. */
  async #change(title: string, method: string, path: string, body?: object): Promise<boolean> {
    if (this.#path === undefined) return false;
    debug("starting", { command: `docker API ${title} ${path}` });
    try {
      const response = await this.#send({ path, method }, body);
      if (response) await buffer(response);
      return response !== undefined;
    } catch {
      return false;
    }
  }

  async #get(path: string): Promise<unknown[]> {
    const response = await this.#send({ path });
    return response ? [await json(response)] : [];
  }

  async #post(options: RequestOptions, body: object): Promise<IncomingMessage> {
    const response = await this.#send({ ...options, method: "POST" }, body);
    if (response) return response;
    throw new Error("it is gone");
  }

  /** Nothing, if the engine does not have what the path names. */
  #send(options: RequestOptions, body?: object): Promise<IncomingMessage | undefined> {
    const headers = body && { "content-type": "application/json" };
    return new Promise((resolve, reject) => {
      const answer = (response: IncomingMessage): void => {
        const { statusCode = 0, statusMessage } = response;
        const isAnswer = SUCCESSES.includes(statusCode);
        if (!isAnswer) response.resume();
        if (isAnswer || statusCode === NOT_FOUND) resolve(isAnswer ? response : undefined);
        else reject(new Error(statusMessage));
      };
      request({ socketPath: this.#path, agent: this.#agent, headers, ...options }, answer)
        .on("error", reject)
        .end(body && JSON.stringify(body));
    });
  }
}

/** Each piece of output comes after eight bytes, of which the last four are its length. */
function withoutFrames(frames: Buffer): string {
  const pieces: Buffer[] = [];
  for (let start = FRAME_HEADER; start <= frames.length; ) {
    const end = start + frames.readUInt32BE(start - 4);
    pieces.push(frames.subarray(start, end));
    start = end + FRAME_HEADER;
  }
  return Buffer.concat(pieces).toString();
}

/** The query that narrows a list to what has a label, given as `name=value`. */
export function withLabel(label: string, more: Readonly<Record<string, readonly string[]>> = {}): string {
  return `filters=${encodeURIComponent(JSON.stringify({ label: [label], ...more }))}`;
}

// Most calls to an engine only ask something, and starting Docker's client for each takes twenty times as long as the answer.
// So where the engine has a Unix socket, questions and health checks go straight to it. Whenever that gives no answer, the client is asked, which
// also puts into words what is wrong.

import { Agent, type IncomingMessage, type RequestOptions, request } from "node:http";
import { buffer, json } from "node:stream/consumers";
import { debug } from "../../core/log.ts";
import type { Connection } from "./connection.ts";

const AT_ONCE = 16;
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
      const { Id } = (await json(await this.#post(`/containers/${container}/exec`, settings, signal))) as {
        Id: string;
      };
      const frames = await buffer(await this.#post(`/exec/${Id}/start`, {}, signal));
      const [{ ExitCode: exitCode, Running }] = (await this.#get(`/exec/${Id}/json`)) as [ExecState];
      signal.throwIfAborted();
      return Running || exitCode === null ? undefined : { exitCode, output: withoutFrames(frames) };
    } catch {
      signal.throwIfAborted();
      return undefined;
    }
  }

  /** Makes an image of a container, and returns whether that worked. */
  async commit(container: string, image: string): Promise<boolean> {
    if (this.#path === undefined) return false;
    const [repo = "", tag = "latest"] = image.split(":");
    const path = `/commit?${new URLSearchParams({ container, repo, tag })}`;
    return this.#post(path, {})
      .then(json)
      .then(Boolean, () => false);
  }

  async #get(path: string): Promise<unknown[]> {
    const response = await this.#send({ path, agent: this.#agent });
    return response ? [await json(response)] : [];
  }

  /** On a connection of its own, since a command may take long, and the engine closes the connection to end its output. */
  async #post(path: string, body: object, signal?: AbortSignal): Promise<IncomingMessage> {
    const headers = { "content-type": "application/json" };
    const response = await this.#send({ path, method: "POST", headers, agent: false, signal }, JSON.stringify(body));
    if (response) return response;
    throw new Error("it is gone");
  }

  #send(options: RequestOptions, body?: string): Promise<IncomingMessage | undefined> {
    return new Promise((resolve, reject) => {
      const answer = (response: IncomingMessage): void => {
        const { statusCode = 0, statusMessage } = response;
        const isAnswer = statusCode === 200 || statusCode === 201;
        if (!isAnswer) response.resume();
        if (isAnswer || statusCode === NOT_FOUND) resolve(isAnswer ? response : undefined);
        else reject(new Error(statusMessage));
      };
      request({ socketPath: this.#path, ...options }, answer)
        .on("error", reject)
        .end(body);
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

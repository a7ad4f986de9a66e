// Most calls to an engine only ask something, and starting Docker's client for each takes twenty times as long as the answer.
// So where the engine has a Unix socket, questions, health checks and changes that may be repeated go straight to it. Whenever that
// fails, the client is asked, which also puts into words what is wrong.

import { Agent, type IncomingMessage, type RequestOptions, request } from "node:http";
import { buffer, json } from "node:stream/consumers";
import type { Wait } from "../../../core/deadline.ts";
import { debug } from "../../../core/log.ts";
import type { Finished } from "../api.ts";
import type { Connection } from "../connection.ts";

const AT_ONCE = 32;
/** The last is for a container that is running already. */
const SUCCESSES = [200, 201, 204, 304];
const NOT_FOUND = 404;
const FRAME_HEADER = 8;

interface ExecState {
  readonly ExitCode: number | null;
  readonly Running: boolean;
}

/** Each method returns nothing, or false, if the client must be asked. */
export class EngineSocket {
  readonly path: string | undefined;
  readonly #agent = new Agent({ keepAlive: true, maxSockets: AT_ONCE });

  constructor({ url, env }: Connection) {
    this.path = /^unix:\/\/(\/.+)/.exec(env.DOCKER_HOST || url)?.[1];
  }

  /** On a connection of its own, so that it does not queue behind the calls that it is about. */
  async ping(wait: Wait): Promise<boolean> {
    const answer = await this.#attempt(wait, undefined, async () =>
      buffer(await this.#expect(wait, { path: "/_ping", agent: false })),
    );
    return answer !== undefined;
  }

  /** The answer at a path of the Engine API. */
  async get<Answer>(wait: Wait, path: string): Promise<Answer | undefined> {
    return (await this.getEach<Answer>(wait, [path]))?.[0];
  }

  /** The answers about those things that exist. */
  async getEach<Answer>(wait: Wait, paths: readonly string[]): Promise<Answer[] | undefined> {
    if (paths.length === 0) return [];
    const answers = await this.#attempt(wait, paths.join(" "), () =>
      Promise.all(paths.map((path) => this.#get(wait, path))),
    );
    return answers?.flat() as Answer[] | undefined;
  }

  /** Runs a command in a container, and returns all that it has printed. */
  exec(wait: Wait, container: string, command: readonly string[]): Promise<Finished | undefined> {
    return this.#attempt(wait, `exec ${container}`, async () => {
      const settings = { Cmd: command, AttachStdout: true, AttachStderr: true };
      const created = await this.#expect(wait, { method: "POST", path: `/containers/${container}/exec` }, settings);
      const { Id } = (await json(created)) as { Id: string };
      // On a connection of its own, since a command may take long, and the engine closes the connection to end its output.
      const frames = await buffer(
        await this.#expect(wait, { method: "POST", path: `/exec/${Id}/start`, agent: false }, {}),
      );
      const [{ ExitCode: exitCode, Running }] = (await this.#get(wait, `/exec/${Id}/json`)) as [ExecState];
      return Running || exitCode === null ? undefined : { exitCode, output: withoutFrames(frames) };
    });
  }

  /** Returns whether it worked. `title` is the command of Docker's that does the same. */
  async change(wait: Wait, title: string, method: "POST" | "DELETE", path: string, body?: object): Promise<boolean> {
    const answer = await this.#attempt(wait, `${title} ${path}`, async () =>
      buffer(await this.#expect(wait, { method, path }, body)),
    );
    return answer !== undefined;
  }

  async #attempt<T>({ signal }: Wait, logged: string | undefined, work: () => Promise<T>): Promise<T | undefined> {
    if (this.path === undefined) return undefined;
    if (logged) debug("starting", { command: `docker API ${logged}` });
    const answer = await work().catch(() => undefined);
    signal.throwIfAborted();
    return answer;
  }

  async #get(wait: Wait, path: string): Promise<unknown[]> {
    const response = await this.#send(wait, { path });
    const answer = response ? [await json(response)] : [];
    wait.progressed();
    return answer;
  }

  async #expect(wait: Wait, options: RequestOptions, body?: object): Promise<IncomingMessage> {
    const response = await this.#send(wait, options, body);
    if (response) return response;
    throw new Error("it is gone");
  }

  #send({ signal }: Wait, options: RequestOptions, body?: object): Promise<IncomingMessage | undefined> {
    return send({ socketPath: this.path, agent: this.#agent, signal, ...options }, body);
  }
}

/** One request of the Engine API. Nothing, if the engine does not have what the path names. */
export function send(options: RequestOptions, body?: object): Promise<IncomingMessage | undefined> {
  const headers = { ...options.headers, ...(body && { "content-type": "application/json" }) };
  return new Promise((resolve, reject) => {
    const answer = (response: IncomingMessage): void => {
      const { statusCode = 0, statusMessage } = response;
      const isAnswer = SUCCESSES.includes(statusCode);
      if (!isAnswer) response.resume();
      if (isAnswer || statusCode === NOT_FOUND) resolve(isAnswer ? response : undefined);
      else reject(new Error(statusMessage));
    };
    request({ ...options, headers }, answer)
      .on("error", reject)
      .end(body && JSON.stringify(body));
  });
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

/** The query that narrows a list. A label is given as `name=value`. */
export function filters(all: Readonly<Record<string, string | readonly string[] | undefined>>): string {
  const given = Object.entries(all).flatMap(([name, values]) => (values ? [[name, [values].flat()]] : []));
  return given.length === 0 ? "" : `filters=${encodeURIComponent(JSON.stringify(Object.fromEntries(given)))}`;
}

// For the few calls of the Engine API that Docker's client has no command for.

import { type IncomingHttpHeaders, type IncomingMessage, type RequestOptions, request } from "node:http";
import type { Socket } from "node:net";
import { Duplex, PassThrough } from "node:stream";
import { text } from "node:stream/consumers";
import { ExitError } from "../../../command/errors.ts";
import type { Wait } from "../../../core/deadline.ts";
import { debug } from "../../../core/log.ts";
import type { Client } from "./client.ts";
import type { EngineSocket } from "./socket.ts";

const FIRST_REFUSAL = 400;

interface Request {
  readonly method: "HEAD" | "POST";
  readonly path: string;
  readonly body?: object;
}

interface Answer {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly body: string;
}

/** A refusal throws an `ExitError`, whose exit code is the status. */
export type Send = (wait: Wait, request: Request) => Promise<Answer>;

/** Goes to the engine's socket, or else through a connection that the client opens, which reaches any engine. */
export function apiRequests(client: Client, socket: EngineSocket): Send {
  async function throughClient(wait: Wait, asked: Request): Promise<Answer> {
    const [stdin, stdout] = [new PassThrough(), new PassThrough()];
    const connection = client.run(wait, client.docker.system.dialStdio(), { stdin, stdout });
    const createConnection = () => Duplex.from({ writable: stdin, readable: stdout }) as Socket;
    // The engine drops a request whose connection ends before it has answered.
    const answer = exchange(asked, { createConnection, signal: wait.signal }).finally(() => stdin.end());
    return (await Promise.all([answer, connection]))[0];
  }

  return async (wait, asked) => {
    const command = `docker API ${asked.method} ${asked.path}`;
    debug("starting", { command });
    const direct = socket.path && exchange(asked, { socketPath: socket.path, agent: false, signal: wait.signal });
    const answer = await (direct ? direct.catch(() => throughClient(wait, asked)) : throughClient(wait, asked));
    if (answer.status >= FIRST_REFUSAL) throw new ExitError(command, answer.status, "", answer.body);
    return answer;
  };
}

async function exchange({ method, path, body }: Request, connection: RequestOptions): Promise<Answer> {
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    request({ ...connection, method, path, headers: { "content-type": "application/json" } }, resolve)
      .on("error", reject)
      .end(body && JSON.stringify(body));
  });
  return { status: response.statusCode ?? 0, headers: response.headers, body: await text(response) };
}

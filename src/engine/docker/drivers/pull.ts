// With no terminal, Docker's client prints nothing while a layer is downloaded, which on a slow line takes hours. The Engine API
// counts the bytes, so a pull goes there first.

import type { RequestOptions } from "node:http";
import type { Socket } from "node:net";
import { createInterface } from "node:readline";
import { Duplex, PassThrough } from "node:stream";
import type { Wait } from "../../../core/deadline.ts";
import { locate, splitImage } from "../../../core/image-name.ts";
import { debug } from "../../../core/log.ts";
import { credentialsFor } from "../../../registry/credentials.ts";
import type { Client } from "./client.ts";
import { type EngineSocket, send } from "./socket.ts";

interface PullEvent {
  readonly id?: string;
  readonly status?: string;
  readonly progressDetail?: { readonly current?: number };
  readonly error?: string;
}

type OnBytes = (bytes: number) => void;

export class Pulls {
  /** An engine downloads three layers at a time, so one image may wait for hours on another. */
  readonly #underWay = new Set<Wait>();

  constructor(
    private readonly client: Client,
    private readonly socket: EngineSocket,
  ) {}

  async pull(wait: Wait, name: string, platform?: string, onBytes?: OnBytes): Promise<void> {
    const { client } = this;
    const command = `docker API image pull ${name}`;
    debug("starting", { command });
    this.#underWay.add(wait);
    const isPulled = await this.#throughApi(wait, name, platform, onBytes).catch(() => false);
    this.#underWay.delete(wait);
    debug("finished", { command });
    if (!isPulled) await client.run(wait, client.docker.image.pull({ name, platform }));
  }

  async #throughApi(wait: Wait, name: string, platform?: string, onBytes?: OnBytes): Promise<boolean> {
    const { repository, tag, digest } = splitImage(name);
    const query = new URLSearchParams({ fromImage: repository, tag: digest ?? tag, ...(platform && { platform }) });
    const response = await send({
      method: "POST",
      path: `/images/create?${query}`,
      headers: await loginFor(name),
      signal: wait.signal,
      ...this.#connection(wait),
    });
    if (!response) return false;

    const layers = new Map<string | undefined, string>();
    const downloaded = new Map<string | undefined, number>();
    for await (const line of createInterface({ input: response, crlfDelay: Number.POSITIVE_INFINITY })) {
      const { id, status, progressDetail, error }: PullEvent = JSON.parse(line);
      if (error) return false;
      // The containerd store repeats its figures even when nothing moves.
      const state = `${status} ${progressDetail?.current}`;
      if (layers.get(id) !== state) for (const one of this.#underWay) one.progressed();
      layers.set(id, state);
      if (status !== "Downloading") continue;
      downloaded.set(id, progressDetail?.current ?? 0);
      onBytes?.([...downloaded.values()].reduce((sum, bytes) => sum + bytes));
    }
    return response.complete;
  }

  /** Where there is no socket, Docker's client carries the bytes, with its certificates or over SSH. */
  #connection(wait: Wait): RequestOptions {
    const { client, socket } = this;
    if (socket.path) return { socketPath: socket.path, agent: false };
    const [stdin, stdout] = [new PassThrough(), new PassThrough()];
    const closed = new AbortController();
    const carrying = { signal: AbortSignal.any([wait.signal, closed.signal]), progressed() {} };
    const end = (): unknown => stdout.end();
    client.run(carrying, client.docker.system.dialStdio(), { stdin, stdout }).then(end, end);
    const connection = Duplex.from({ readable: stdout, writable: stdin }).on("close", () => closed.abort());
    return { createConnection: () => connection as Socket };
  }
}

async function loginFor(image: string): Promise<Record<string, string>> {
  const { host } = locate(image);
  const login = await credentialsFor(host);
  if (!login) return {};
  const fields = "identityToken" in login ? { identitytoken: login.identityToken } : login;
  // The engine wants the alphabet of URLs, but with the padding that Node would leave out.
  const encoded = Buffer.from(JSON.stringify({ ...fields, serveraddress: host })).toString("base64");
  return { "X-Registry-Auth": encoded.replaceAll("+", "-").replaceAll("/", "_") };
}

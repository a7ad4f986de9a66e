import { docker } from "../../../generated/clients/docker.ts";
import { openSshLink } from "../../command/ssh-link.ts";
import { MINUTE } from "../../core/duration.ts";
import { HomeportError } from "../../core/problem.ts";

/** How Docker's client reaches one engine. */
export interface Connection {
  /** The engine's address as the user knows it. Empty if there is no client to ask. */
  readonly url: string;
  readonly env: Readonly<Record<string, string>>;
  /** Set for SSH alone: whether the server lets the engine's socket be forwarded. */
  readonly isForwarded?: boolean;
}

/** `host` is an address, or the name of a Docker context. Without one, it is the engine that `docker` would use. */
export async function openConnection(host: string | undefined): Promise<Connection> {
  const given = host || process.env.DOCKER_HOST;
  const isContext = !given || (Boolean(host) && !given.includes("://"));
  const url = isContext ? await urlOfContext(given) : given;
  if (url.startsWith("ssh://")) {
    const { env, isForwarded } = await openSshLink(url);
    return { url, env: { ...env, DOCKER_CONTEXT: "" }, isForwarded };
  }
  // A context may have certificates, so it stays a context.
  const chosen = { DOCKER_HOST: isContext ? "" : url, DOCKER_CONTEXT: isContext ? (given ?? "") : "" };
  return { url, env: host ? chosen : {} };
}

async function urlOfContext(name: string | undefined): Promise<string> {
  const answer = await docker.context
    .inspect({ contexts: name || undefined, format: "{{.Endpoints.docker.Host}}" })
    .run({ timeout: MINUTE });
  if (answer.ok) return answer.value.stdout.trim();
  // The first real call says what is wrong with the client or the user's own context.
  if (!name || answer.error.kind !== "exit") return "";
  throw new HomeportError({
    message: `the host "${name}" is neither a Docker context nor an address`,
    hint: "Give one that `docker context ls` lists, or an address such as ssh://user@host.",
  });
}

import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { rootCertificates } from "node:tls";
import pLimit from "p-limit";
import { once } from "../core/data.ts";
import { DOCKER_HUB } from "../core/image-name.ts";
import { HomeportError } from "../core/problem.ts";
import { readText } from "../core/text-file.ts";
import { type Credentials, credentialsFor, dockerConfigFolder } from "./credentials.ts";
import { jsonOf, type Reply, type Request, send } from "./http.ts";

const REQUESTS_AT_ONCE = 24;

export interface HostOptions {
  readonly host: string;
  /** It may speak plain HTTP, or have a certificate that nobody vouches for. */
  readonly isInsecure: boolean;
}

/** How a registry wants to be told who is asking. */
interface Challenge {
  readonly scheme: string;
  readonly parameters: Readonly<Record<string, string>>;
}

/** One server that speaks the distribution protocol. Its login goes to it, and to the token service that it names. */
export class RegistryHost {
  readonly #limit = pLimit(REQUESTS_AT_ONCE);
  readonly #credentials = once(() => credentialsFor(this.options.host));
  /** By repository. */
  readonly #authorizations = new Map<string, Promise<string | undefined>>();
  /** It has refused for a long while, or has gone silent, so every further request would wait in vain. */
  #failure: unknown;

  constructor(private readonly options: HostOptions) {}

  /** `route` follows the repository's path, unless it is a whole URL. Nothing, if the registry does not have it. */
  async ask(
    repository: string,
    route: string | URL,
    request: Pick<Request, "method" | "accept">,
  ): Promise<Reply | undefined> {
    const { origin, challenge } = await this.#greeting();
    const url = route instanceof URL ? route : new URL(`/v2/${repository}/${route}`, origin);
    if (url.origin !== origin) return this.#accept(repository, await this.#send(url, request));
    const known = this.#authorizations.get(repository) ?? this.#authorize(repository, challenge);
    const reply = await this.#send(url, { ...request, authorization: await known });
    // A token has run out, or the registry asks for one only where it matters.
    const renewed = reply.url.origin === origin && challengeOf(reply);
    if (!renewed) return this.#accept(repository, reply);
    const current = this.#authorizations.get(repository);
    const authorization = await (current === known ? this.#authorize(repository, renewed) : current);
    return this.#accept(repository, await this.#send(url, { ...request, authorization }));
  }

  readonly #greeting = once(async (): Promise<{ origin: string; challenge?: Challenge }> => {
    const { host, isInsecure } = this.options;
    const greet = async (scheme: string) => {
      const url = new URL(`${scheme}://${host === DOCKER_HUB ? "registry-1.docker.io" : host}/v2/`);
      const reply = await send(url, { method: "GET", tls: this.#tls() });
      return { origin: url.origin, challenge: reply.url.origin === url.origin ? challengeOf(reply) : undefined };
    };
    return greet("https").catch((error) => (isInsecure ? greet("http") : Promise.reject(error)));
  });

  readonly #tls = once((): Request["tls"] => {
    const { host, isInsecure } = this.options;
    const authorities = ["/etc/docker", dockerConfigFolder()]
      .map((folder) => join(folder, "certs.d", host))
      .flatMap((folder) => (existsSync(folder) ? readdirSync(folder).map((name) => join(folder, name)) : []))
      .flatMap((file) => (file.endsWith(".crt") ? readText(file) : []));
    return {
      rejectUnauthorized: !isInsecure,
      ca: authorities.length > 0 ? [...rootCertificates, ...authorities] : undefined,
    };
  });

  #send(url: URL, request: Request): Promise<Reply> {
    return this.#limit(async () => {
      if (this.#failure) throw this.#failure;
      return send(url, { ...request, tls: this.#tls() }).catch((error) => {
        this.#failure = error;
        throw error;
      });
    });
  }

  #authorize(repository: string, challenge: Challenge | undefined): Promise<string | undefined> {
    const authorize = async (): Promise<string | undefined> => {
      if (!challenge) return undefined;
      const credentials = await this.#credentials();
      return challenge.scheme === "bearer" ? this.#fetchToken(repository, challenge, credentials) : basic(credentials);
    };
    const authorization = authorize();
    this.#authorizations.set(repository, authorization);
    return authorization;
  }

  async #fetchToken(
    repository: string,
    { parameters }: Challenge,
    credentials: Credentials | undefined,
  ): Promise<string> {
    const { host, isInsecure } = this.options;
    const { realm = "", service } = parameters;
    if (!URL.canParse(realm) || !(isInsecure ? /^https?:/ : /^https:/).test(realm)) {
      throw new HomeportError({ message: `${host} names a token service that does not use HTTPS` });
    }
    const url = new URL(realm);
    const wanted = { ...(service && { service }), scope: `repository:${repository}:pull` };
    let request: Request = { method: "GET", authorization: basic(credentials) };
    if (credentials && "identityToken" in credentials) {
      const grant = { grant_type: "refresh_token", refresh_token: credentials.identityToken, client_id: "homeport" };
      request = { method: "POST", form: new URLSearchParams({ ...wanted, ...grant }) };
    } else {
      for (const [name, value] of Object.entries(wanted)) url.searchParams.set(name, value);
    }
    const reply = await this.#accept(repository, await this.#send(url, request));
    const { token, access_token } = reply ? jsonOf<{ token: string; access_token: string }>(reply) : {};
    if (token || access_token) return `Bearer ${token || access_token}`;
    throw new HomeportError({ message: `the token service of ${host} gives no token` });
  }

  async #accept(repository: string, reply: Reply): Promise<Reply | undefined> {
    const { host } = this.options;
    if (reply.status === 200) return reply;
    if (reply.status === 404) return undefined;
    if (![401, 403].includes(reply.status))
      throw new HomeportError({ message: `${host} answers with the status ${reply.status}` });
    throw new HomeportError({
      message: (await this.#credentials())
        ? `${host} does not show ${repository} to your login`
        : `${host} does not have ${repository}, or wants a login for it`,
      hint: `Check the name, or run \`docker login ${host}\`.`,
    });
  }
}

function challengeOf({ status, headers }: Reply): Challenge | undefined {
  const [, scheme, rest = ""] = /^\s*(basic|bearer)\b(.*)/i.exec(headers["www-authenticate"] ?? "") ?? [];
  if (status !== 401 || !scheme) return undefined;
  const pairs = [...rest.matchAll(/(\w+)=(?:"([^"]*)"|([^\s,]*))/g)];
  const parameters = pairs.map(([, name = "", quoted, bare]) => [name.toLowerCase(), quoted ?? bare]);
  return { scheme: scheme.toLowerCase(), parameters: Object.fromEntries(parameters) };
}

function basic(credentials: Credentials | undefined): string | undefined {
  if (!credentials || !("password" in credentials)) return undefined;
  return `Basic ${Buffer.from(`${credentials.username}:${credentials.password}`).toString("base64")}`;
}

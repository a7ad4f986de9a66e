import { memoized } from "../core/data.ts";
import { DIGEST, DOCKER_HUB, fullRepository, locate, splitImage } from "../core/image-name.ts";
import { contains, parseAddress, parseSubnet } from "../core/ip.ts";
import { HomeportError } from "../core/problem.ts";
import { cachedContent, digestOf } from "./content-cache.ts";
import { RegistryHost } from "./host.ts";
import { jsonOf, type Reply, type Request } from "./http.ts";

/** The most that Amazon's registry takes. Others give fewer, and a link to the rest. */
const TAGS_ON_A_PAGE = 1000;
const MOST_PAGES = 1000;
const TAG = /^\w[\w.-]{0,127}$/;
/** With the lists of platforms, or a registry answers with one platform's digest. */
const MANIFEST_TYPES = [
  "application/vnd.oci.image.index.v1+json",
  "application/vnd.docker.distribution.manifest.list.v2+json",
  "application/vnd.oci.image.manifest.v1+json",
  "application/vnd.docker.distribution.manifest.v2+json",
].join(", ");

/** The engine's own settings, so that a registry is reached as the engine reaches it. */
export interface RegistrySettings {
  /** URLs to ask before Docker Hub. */
  readonly mirrors?: readonly string[];
  /** Hosts and subnets. Loopback is always among them. */
  readonly insecure?: readonly string[];
}

/** Reads tags and manifests. It asks no question twice. */
export class Registries {
  constructor(private readonly settings: RegistrySettings = {}) {}

  tags(image: string): Promise<string[]> {
    return this.#tags(fullRepository(image));
  }

  /** What an image's tag or digest stands for, for all platforms. Nothing, if the registry does not have it. */
  digest(image: string): Promise<string | undefined> {
    const { tag, digest } = splitImage(image);
    return this.#digest(`${fullRepository(image)}${digest ? `@${digest}` : `:${tag}`}`);
  }

  /** A manifest or an image's configuration, by the digest in `image`. */
  content<T>(kind: "manifests" | "blobs", image: string): Promise<Partial<T>> {
    return this.#content(`${kind} ${image}`) as Promise<Partial<T>>;
  }

  readonly #tags = memoized((image) =>
    this.#fromFirstThatHas(image, (host, path) => listTags(host, path)).then((tags) => tags ?? lacking(image)),
  );

  readonly #digest = memoized((image) => {
    const { tag, digest: given } = splitImage(image);
    return this.#fromFirstThatHas(image, async (host, path) => {
      const ask = (method: Request["method"]) =>
        host.ask(path, `manifests/${given ?? tag}`, { method, accept: MANIFEST_TYPES });
      const head = await ask("HEAD");
      const digest = String(head?.headers["docker-content-digest"]);
      if (!head || DIGEST.test(digest)) return head && digest;
      const whole = await ask("GET");
      return whole && digestOf(whole.body);
    });
  });

  readonly #content = memoized(async (key): Promise<unknown> => {
    const [kind, image = ""] = key.split(" ");
    const { digest = "" } = splitImage(image);
    if (!DIGEST.test(digest)) lacking(image);
    const content = await cachedContent(digest, async () => {
      const request = { method: "GET", accept: MANIFEST_TYPES } as const;
      const reply =
        (await this.#fromFirstThatHas(image, (host, path) => host.ask(path, `${kind}/${digest}`, request))) ??
        lacking(image);
      jsonOf(reply);
      return reply.body;
    });
    return JSON.parse(content.toString()) ?? {};
  });

  /** As the engine does, it passes over a mirror that fails. */
  async #fromFirstThatHas<T>(
    image: string,
    ask: (host: RegistryHost, path: string) => Promise<T | undefined>,
  ): Promise<T | undefined> {
    const { host, path } = locate(image);
    for (const mirror of host === DOCKER_HUB ? (this.settings.mirrors ?? []) : []) {
      const answer = await ask(this.#host(new URL(mirror).host), path).catch(() => undefined);
      if (answer !== undefined) return answer;
    }
    return ask(this.#host(host), path);
  }

  readonly #host = memoized((host) => {
    if (!URL.canParse(`https://${host}`))
      throw new HomeportError({ message: `"${host}" is not the address of a registry` });
    return new RegistryHost({ host, isInsecure: this.#isInsecure(host) });
  });

  #isInsecure(host: string): boolean {
    const { mirrors = [], insecure = [] } = this.settings;
    const name = host.replace(/:\d+$/, "").replace(/^\[|\]$/g, "");
    const address = parseAddress(name === "localhost" ? "127.0.0.1" : name);
    const subnets = ["127.0.0.0/8", "::1/128", ...insecure].flatMap((one) => parseSubnet(one) ?? []);
    return (
      insecure.includes(host) ||
      mirrors.some((mirror) => mirror.replace(/\/$/, "") === `http://${host}`) ||
      subnets.some((subnet) => address && contains(subnet, address))
    );
  }
}

async function listTags(host: RegistryHost, path: string): Promise<string[] | undefined> {
  const tags: unknown[] = [];
  let route: string | URL | undefined = `tags/list?n=${TAGS_ON_A_PAGE}`;
  for (let page = 0; route; page++) {
    if (page === MOST_PAGES)
      throw new HomeportError({ message: `${path} has more than the limit of ${MOST_PAGES} pages of tags` });
    const reply = await host.ask(path, route, { method: "GET" });
    if (!reply) return undefined;
    const listed = [jsonOf<{ tags: unknown[] | null }>(reply).tags ?? []].flat();
    const isNew = listed.at(-1) !== tags.at(-1);
    for (const tag of listed) tags.push(tag);
    route =
      nextPage(reply) ??
      (isNew && listed.length === TAGS_ON_A_PAGE
        ? `tags/list?n=${TAGS_ON_A_PAGE}&last=${encodeURIComponent(String(listed.at(-1)))}`
        : undefined);
  }
  return tags.filter((tag): tag is string => typeof tag === "string" && TAG.test(tag));
}

/** The specification lets a registry leave this link out. A full page then tells that there may be another. */
function nextPage({ url, headers }: Reply): URL | undefined {
  const target = /<([^>]+)>\s*;\s*rel="?next"?/.exec(String(headers.link))?.[1];
  return target && URL.canParse(target, url.href) ? new URL(target, url) : undefined;
}

function lacking(image: string): never {
  const { host, path } = locate(image);
  throw new HomeportError({
    message: `${host} does not have ${path}${image.replace(/^[^@]*/, "")}`,
    hint: "Check the name.",
  });
}

// A STAND-IN for what hosted registries do and the lab's real one does not: pages of tags, limits on requests, and content
// on another host. As Docker Hub does, it wants a token even of those who have no login, and lists platforms only to
// those who accept such a list.
import { createHash } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { onTestFinished, vi } from "vitest";
import { scratchFolder } from "./scratch.ts";

const INDEX = "application/vnd.oci.image.index.v1+json";

/** Returns its host, and every request that it has had. */
export async function listen(answer) {
  const requests = [];
  const server = createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray()).toString();
    const seen = {
      method: request.method,
      url: new URL(request.url, `http://${host}`),
      headers: request.headers,
      body,
    };
    requests.push(seen);
    const [status, reply = "", headers] = answer(seen);
    response.writeHead(status, headers).end(typeof reply === "string" ? reply : JSON.stringify(reply));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const host = `127.0.0.1:${server.address().port}`;
  onTestFinished(() => server.close().closeAllConnections());
  return { host, requests };
}

export async function registryStandIn({ login, pageSize = 100, linksPages = true, intercept = () => undefined } = {}) {
  vi.stubEnv("XDG_CACHE_HOME", scratchFolder());
  onTestFinished(() => vi.unstubAllEnvs());
  const contents = new Map();
  const repositories = new Map();
  const store = (value) => {
    const text = JSON.stringify(value);
    const digest = `sha256:${createHash("sha256").update(text).digest("hex")}`;
    contents.set(digest, text);
    return digest;
  };

  /** Returns the digest of the list of platforms. */
  function push(image, { platforms = ["linux/amd64", "linux/arm64"], created = "2020-01-01T00:00:00Z", labels } = {}) {
    const [path, tag] = image.split(":");
    const manifests = platforms.map((one) => {
      const [os, architecture, variant] = one.split("/");
      const config = {
        digest: store({ os, architecture, variant, created, config: { Labels: labels }, id: contents.size }),
      };
      return { digest: store({ config }), platform: { os, architecture, variant } };
    });
    const digest = store({ mediaType: INDEX, manifests, annotations: labels });
    repositories.set(path, (repositories.get(path) ?? new Map()).set(tag, digest));
    return digest;
  }

  function token({ method, url, headers, body }) {
    const given = method === "POST" ? new URLSearchParams(body) : url.searchParams;
    const secret = given.get("refresh_token") ?? atob(headers.authorization?.slice("Basic ".length) ?? "");
    if (given.get("service") !== "stand-in" || (secret && secret !== login)) return [401];
    return [
      200,
      { [method === "POST" ? "access_token" : "token"]: login && !secret ? "none" : btoa(given.get("scope")) },
    ];
  }

  function tags(path, { searchParams }) {
    const size = Math.min(pageSize, Number(searchParams.get("n")));
    const rest = [...repositories.get(path).keys()].sort().filter((tag) => tag > (searchParams.get("last") ?? ""));
    const link = `</v2/${path}/tags/list?last=${rest[size - 1]}&n=${size}>; rel="next"`;
    return [200, { tags: rest.slice(0, size) }, linksPages && rest.length > size ? { link } : {}];
  }

  function content(path, reference, accept = "") {
    const tagged = repositories.get(path).get(reference);
    const digest =
      tagged && !accept.includes(INDEX) ? JSON.parse(contents.get(tagged)).manifests[0].digest : (tagged ?? reference);
    return contents.has(digest) ? [200, contents.get(digest), { "docker-content-digest": digest }] : [404];
  }

  function answer(request) {
    const { url, headers } = request;
    if (url.pathname === "/token") return token(request);
    const [, path, kind, reference] = /^\/v2\/(.+)\/(tags|manifests|blobs)\/(.+)/.exec(url.pathname) ?? [];
    if (headers.authorization !== `Bearer ${btoa(`repository:${path}:pull`)}`) {
      return [401, "", { "www-authenticate": `Bearer realm="http://${url.host}/token",service="stand-in"` }];
    }
    if (!repositories.has(path)) return [404];
    return kind === "tags" ? tags(path, url) : content(path, reference, headers.accept);
  }

  return { ...(await listen((request) => intercept(request, contents) ?? answer(request))), push };
}

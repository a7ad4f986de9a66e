import { createHash } from "node:crypto";
import { once } from "node:events";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { createServer, request } from "node:http";
import type { AddressInfo } from "node:net";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Daemon } from "../lab/daemon.ts";
import { standalonePackage } from "../lab/programs.ts";
import { pollUntil } from "../src/core/poll.ts";
import { type Case, race } from "./measure.ts";
import { BenchProject } from "./project.ts";

const IMAGES = 50;
const TAGS = 2000;
const DELAY = 100;
const OCI = "application/vnd.oci.image";

/** Each service runs the oldest of its tags, so it has a patch, a minor and a major version to look at. */
export function updateCase(lab: () => Promise<Readonly<Record<string, string>>>): Case {
  return {
    title: `outdated of ${IMAGES} images`,
    async run(folder) {
      for (let index = 0; index < IMAGES; index++)
        fillRepository(join(folder, "storage/docker/registry/v2"), `app${index}`);
      const socket = join(folder, "registry.sock");
      const settings = {
        version: "0.1",
        log: { level: "error" },
        storage: { filesystem: { rootdirectory: join(folder, "storage") } },
        http: { net: "unix", addr: socket },
      };
      writeFileSync(join(folder, "registry.json"), JSON.stringify(settings));
      const registry = new Daemon(folder, "registry");
      registry.start([
        join(await standalonePackage("docker-registry", "trixie"), "usr/bin/docker-registry"),
        "serve",
        join(folder, "registry.json"),
      ]);
      const slow = createServer(async ({ url: path, method, headers }, response) => {
        await sleep(DELAY);
        request({ socketPath: socket, path, method, headers }, (reply) =>
          reply.pipe(response.writeHead(reply.statusCode ?? 502, reply.headers)),
        )
          .on("error", () => response.writeHead(502).end())
          .end();
      });
      try {
        await once(slow.listen(0, "127.0.0.1"), "listening");
        const host = `127.0.0.1:${(slow.address() as AddressInfo).port}`;
        await pollUntil(async () => (await fetch(`http://${host}/v2/`)).ok, { interval: 100, timeout: 30_000 });
        const cache = join(folder, "cache");
        const project = new BenchProject(
          join(folder, "ours"),
          { "stacks/many.ts": stackOf(host) },
          { ...(await lab()), XDG_CACHE_HOME: cache },
        );
        const outdated = async (): Promise<void> => {
          const rows = (await project.homeport("outdated")).match(/1\.0\.9 +1\.19\.9 +10\.19\.9/g);
          if (rows?.length !== IMAGES) throw new Error("outdated has not found every release");
        };
        const medians = await race([
          { title: "first run", prepare: () => rmSync(cache, { recursive: true, force: true }), run: outdated },
          { title: "with its manifests cached", run: outdated },
        ]);
        return {
          medians,
          verdicts: [{ title: "first run", value: medians["first run"] ?? Number.NaN, unit: "s", limit: 5 }],
        };
      } finally {
        slow.close().closeAllConnections();
        await registry.stop();
      }
    },
  };
}

function stackOf(host: string): string {
  return `import { defineStack } from "homeport";
export default defineStack("many", (stack) => {
  for (let index = 0; index < ${IMAGES}; index++) stack.service("app" + index, { image: "${host}/app" + index + ":1.0.0" });
});
`;
}

/** Writes the registry's own files, since pushing so many tags would take an hour. Only the tags that are looked at get an image. */
function fillRepository(root: string, name: string): void {
  const write = (path: string, content: string): void => {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), content);
  };
  const store = (links: string, value: object): { digest: string; size: number } => {
    const content = JSON.stringify(value);
    const hash = createHash("sha256").update(content).digest("hex");
    write(`blobs/sha256/${hash.slice(0, 2)}/${hash}/data`, content);
    write(`repositories/${name}/${links}/sha256/${hash}/link`, `sha256:${hash}`);
    return { digest: `sha256:${hash}`, size: content.length };
  };
  const tags = `repositories/${name}/_manifests/tags`;
  for (let index = 0; index < TAGS; index++) {
    mkdirSync(join(root, tags, `${1 + Math.floor(index / 200)}.${Math.floor(index / 10) % 20}.${index % 10}`), {
      recursive: true,
    });
  }
  for (const tag of ["1.0.0", "1.0.9", "1.19.9", "10.19.9"]) {
    const platform = { os: "linux", architecture: process.arch === "x64" ? "amd64" : process.arch };
    const config = { mediaType: `${OCI}.config.v1+json`, ...store("_layers", { ...platform, author: name + tag }) };
    const mediaType = `${OCI}.manifest.v1+json`;
    const image = store("_manifests/revisions", { schemaVersion: 2, mediaType, config, layers: [] });
    const list = {
      schemaVersion: 2,
      mediaType: `${OCI}.index.v1+json`,
      manifests: [{ mediaType, ...image, platform }],
    };
    write(`${tags}/${tag}/current/link`, store("_manifests/revisions", list).digest);
  }
}

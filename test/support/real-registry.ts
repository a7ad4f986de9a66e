import { join } from "node:path";
import { REGISTRY } from "../../lab/image-recipes.ts";
import { pollUntil } from "../../src/core/poll.ts";
import { BUSYBOX } from "./deployment.ts";
import { scratchFolder } from "./scratch.ts";

/** The real registry, on the loopback of a stack's engine. Two that are given one `folder` have the same images. */
export async function startRegistry(stack, port, { folder = scratchFolder(), environment = {} } = {}) {
  const settings = {
    REGISTRY_HTTP_ADDR: `127.0.0.1:${port}`,
    REGISTRY_STORAGE_FILESYSTEM_ROOTDIRECTORY: join(folder, "storage"),
    ...environment,
  };
  const flags = Object.entries(settings).map(([name, value]) => `--env=${name}=${value}`);
  const mount = `--volume=${folder}:${folder}`;
  const id = await stack.docker([
    "run",
    "--detach",
    "--network=host",
    `--label=test-server=${stack.name}`,
    mount,
    ...flags,
    REGISTRY.tag,
  ]);
  const host = `127.0.0.1:${port}`;
  await pollUntil(() => fetch(`http://${host}/v2/`).then(Boolean, () => false), { interval: 100, timeout: 60_000 });
  return {
    host,
    folder,
    id,
    /** Pushes a web server whose page is `page`, and leaves the engine's own images as they were. Returns its digest. */
    async push(name, page, { isBroken = false, options } = {}) {
      const image = `${host}/${name}`;
      const container = await stack.docker(["create", BUSYBOX]);
      const command = isBroken ? "exit 3" : `mkdir /www; echo ${page} > /www/index.html; exec httpd -f -h /www`;
      const changes = [
        `CMD ${JSON.stringify(["sh", "-c", command])}`,
        "LABEL org.opencontainers.image.source=https://code.test/app",
      ];
      const before = await stack.docker(["images", "--quiet", image.replace(/\/[^:/]+$/, "$&:latest")]);
      const id = await stack.docker(["commit", ...changes.map((change) => `--change=${change}`), container, image]);
      const [digest] = /sha256:\w+/.exec(await stack.docker(["push", image], options));
      await stack.docker(["rm", container]);
      await stack.docker(["rmi", "--force", id]);
      if (before) await stack.docker(["tag", before, image]);
      return digest;
    },
  };
}

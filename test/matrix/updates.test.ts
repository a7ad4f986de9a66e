import { cpSync, readFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { BUSYBOX, REGISTRY } from "../../lab/image-recipes.ts";
import { Deployment, freePort, succeeded } from "../support/deployment.ts";
import { ownEngine } from "../support/engines.ts";
import { mockGitlab, repositoryIn } from "../support/gitlab-mock.ts";
import { answersDuring } from "../support/load.ts";
import { program } from "../support/programs.ts";
import { startRegistry } from "../support/real-registry.ts";
import { scratchFolder, writeFiles } from "../support/scratch.ts";

describe("a running stack whose images are in a registry", () => {
  const stack = new Deployment("updated", { compose: "5.6", env: { XDG_CACHE_HOME: scratchFolder() } });
  const [STACK, LOCK] = ["stacks/updated.ts", "stacks/updated.lock.json"];
  const digests = {};
  let registry, registryPort, url, ca, backup;
  const read = (path) => readFileSync(join(stack.folder, path), "utf8");
  const homeport = (...args) => succeeded(stack.homeport(args));
  const locked = (name) => JSON.parse(read(LOCK)).images[`${registry.host}/${name}`]?.digest;
  const services = (tag) => `
    const site = (s) => s.init(true).healthcheck({ test: "wget -qO- 127.0.0.1" });
    const app = stack.service("app", (s) => site(s).image("${registry.host}/app:${tag}"));
    stack.service("vpn", (s) => site(s).image("${registry.host}/vpn").containerName("updated-vpn").volumes(["./data:/data"]));`;

  beforeAll(async () => {
    registryPort = await freePort();
    registry = await startRegistry(stack, registryPort);
    digests.first = await registry.push("app:1.0.0", "first");
    digests.vpn = await registry.push("vpn", "old");
    const port = await freePort();
    url = `https://app.lab.test:${port}/`;
    stack.write(`${services("1.0.0")}
      stack.service("client", (s) => idle(s).networkMode("service:vpn"));
      stack.add(traefik({ domain: "lab.test", address: "127.0.0.1", ports: { http: false, https: ${port} } }));
      stack.route({ host: "app", to: app.port(80) });`);
    writeFiles(stack.folder, { [STACK]: `\ufeff${read(STACK).replaceAll("\n", "\r\n")}`, "data/note": "kept" });
    await homeport("up", "--yes");
    ca = (await homeport("secret", "show", "traefik-ca")).stdout;
  });
  afterAll(() => stack.discard());

  test("gets a lock file of what runs, though a tag has moved and been pulled, and nothing restarts", async () => {
    digests.newVpn = await registry.push("vpn", "new");
    await stack.docker(["pull", `${registry.host}/vpn`]);
    expect((await homeport("pin")).stderr).toContain("is not locked: it was built or loaded on the engine");
    expect([locked("app:1.0.0"), locked("vpn")]).toEqual([digests.first, digests.vpn]);
    expect((await homeport("preview")).stdout.match(/^~ .*/gm).sort()).toEqual([
      "~ service app (its container stays)",
      "~ service client (its container stays)",
      "~ service vpn (its container stays)",
    ]);
    expect(await stack.startedBy(() => homeport("up", "--yes"))).toEqual([]);
    backup = (await homeport("backup", "--out", scratchFolder())).stdout.trim();
    expect(JSON.parse(readFileSync(join(backup, "manifest.json"))).images.vpn).toBe(
      `${registry.host}/vpn@${digests.vpn}`,
    );
  });

  test("pin fails for a tag that the registry lacks", async () => {
    const before = { [STACK]: read(STACK), [LOCK]: read(LOCK) };
    writeFiles(stack.folder, { [STACK]: before[STACK].replace("app:1.0.0", "app:9.9.9") });
    const { exitCode, stderr } = await stack.homeport(["pin"]);
    writeFiles(stack.folder, before);
    expect([exitCode, stderr]).toEqual([1, expect.stringContaining("app:9.9.9 is not locked")]);
  });

  test("a good release is found, taken and deployed with no failed request", async () => {
    digests.second = await registry.push("app:1.1.0", "second");
    const found = await stack.homeport(["outdated", "--json", "--exit-code"]);
    expect(found.exitCode, found.all).toBe(1);
    expect(JSON.parse(found.stdout).services.filter(({ service }) => ["app", "vpn"].includes(service))).toMatchObject([
      {
        service: "app",
        running: `${registry.host}/app:1.0.0@${digests.first}`,
        minor: "1.1.0",
        source: "https://code.test/app",
      },
      { service: "vpn", digest: digests.newVpn },
    ]);

    const before = read(STACK);
    expect((await homeport("update", "--yes")).stdout).toContain("app:1.0.0 → 1.1.0");
    expect(read(STACK)).toBe(before.replace("app:1.0.0", "app:1.1.0"));
    expect([locked("app:1.0.0"), locked("app:1.1.0"), locked("vpn")]).toEqual([
      undefined,
      digests.second,
      digests.newVpn,
    ]);
    expect((await homeport("preview")).stdout).toContain("~ service client (exists, and is restarted: it follows vpn)");
    expect(await answersDuring([url], ca, () => homeport("up", "--yes"))).toEqual(["200 first", "200 second"]);
    expect(await stack.exec("client", "wget", "-qO-", "127.0.0.1")).toBe("new");
  });

  test("a broken release is proposed by the pipeline in one merge request, and is rolled back", async () => {
    await registry.push("app:1.2.0", "", { isBroken: true });
    const good = { [STACK]: read(STACK), [LOCK]: read(LOCK) };
    const repository = { commit: "a".repeat(40), files: Object.keys(good), commits: [], mergeRequests: [] };
    const env = {
      PATH: dirname(program("glab")) + delimiter + stack.env.PATH,
      HOMEPORT_GITLAB_URL: (await mockGitlab(repositoryIn(repository))).url,
      HOMEPORT_GITLAB_TOKEN: "a-token",
      CI_PROJECT_ID: "7",
      CI_PROJECT_DIR: stack.folder,
      CI_COMMIT_BRANCH: "main",
      CI_COMMIT_SHA: repository.commit,
    };
    await succeeded(stack.homeport(["ci", "update"], { env }));
    expect(repository.mergeRequests).toMatchObject([
      { description: expect.stringMatching(/app:1.1.0 → 1.2.0.*```diff\n~ service app\n/s) },
    ]);
    expect(repository.commits.map(({ files }) => files)).toEqual([{ [STACK]: read(STACK), [LOCK]: read(LOCK) }]);

    let failed;
    expect(await answersDuring([url], ca, async () => (failed = await stack.homeport(["up", "--yes"])))).toEqual([
      "200 second",
    ]);
    expect(failed.all).toContain("its previous version is still running");
    writeFiles(stack.folder, good);
  });

  test("a restore tells that other images wrote the data, and how to get them", async () => {
    const current = read(LOCK);
    const { stderr } = await homeport("restore", backup, "--verify");
    expect(stderr).toContain(`app wrote this data as ${registry.host}/app:1.0.0@${digests.first}, and the stack has`);
    expect(stderr).toContain(`To run the very same: homeport pin updated --backup ${backup}`);
    await homeport("pin", "--backup", backup);
    expect([locked("vpn"), locked("app:1.1.0")]).toEqual([digests.vpn, digests.second]);
    writeFiles(stack.folder, { [LOCK]: current });
  });

  test("a second engine, with the containerd store, gets the same images after the tags have moved", async () => {
    await registry.push("app:1.1.0", "moved");
    await registry.push("vpn", "moved");
    const extra = await registry.push("extra:1", "extra");
    const { env } = await ownEngine("updates", [BUSYBOX, REGISTRY], { docker: "28" });
    const second = new Deployment("updated", { env });
    await startRegistry(second, registryPort, { folder: registry.folder });
    second.write(`${services("1.1.0")} stack.service("extra", (s) => site(s).image("${registry.host}/extra:1"));`);
    cpSync(join(stack.folder, LOCK), join(second.folder, LOCK));
    await succeeded(second.homeport(["up", "--yes"], { env: { XDG_CACHE_HOME: scratchFolder() } }));
    const pageOf = (container) => second.docker(["exec", container, "cat", "/www/index.html"]);
    expect([await pageOf("updated-app-1"), await pageOf("updated-vpn")]).toEqual(["second", "new"]);
    expect(readFileSync(join(second.folder, LOCK), "utf8")).toContain(extra);
    expect((await second.inspect("extra")).Config.Image).toBe(`${registry.host}/extra:1@${extra}`);
  });
});

// One stack file, and one test for each row of the table of features. Only `connect` differs between targets.
import { beforeAll, expect, test } from "vitest";
import { FEATURES } from "../../src/engine/features.ts";
import { backUpNow } from "../../src/operations/backup.ts";
import { drill } from "../../src/operations/drill.ts";
import { restore } from "../../src/operations/restore.ts";
import { BUSYBOX, Deployment, freePort, get, succeeded } from "./deployment.ts";
import { deployment } from "./direct-deployment.ts";
import { ledger } from "./ledger.ts";
import { scratchFolder, writeFiles } from "./scratch.ts";

/** Go's templates, Compose's variables and YAML would each make something else of it. */
const AWKWARD = "{{.Node.ID}} $HOME ${x} 'no'";
const DOCKERFILE = `FROM ${BUSYBOX}\nCOPY Dockerfile /built\n`;
const EXTRAS = {
  repository: 'stack.add(backups({ repository: "/backups" }));',
  relativeBinds: 'stack.patch("other", (s) => s.volumes(["./site:/site:ro"]));',
  build:
    'stack.service("built", { build: "./image", init: true, command: ["sleep", "1d"], healthcheck: { test: "true" } });',
};

/**
 * `connect` sets a target up for a project's folder, and returns the stack's `env`, its Pulumi `config`, and the `engines` that its containers
 * may be on. The stack stays deployed for the tests that follow. The features in `onRequest` are tried only with LAB_TARGETS=all.
 */
export function targetSuite(kind, connect, { compose, placement = "", onRequest = [] } = {}) {
  const kinds = [kind, ...(compose ? [`Compose ${compose}`] : [])];
  const has = (feature) => kinds.every((one) => !FEATURES[feature].lacking?.[one]);
  const settings = { page: "one", check: "true", more: "" };
  const target = {
    settings,
    write(changes) {
      const { page, check, more } = Object.assign(settings, changes);
      const extras = Object.entries(EXTRAS).flatMap(([feature, line]) =>
        has(feature) && feature !== "repository" ? line : [],
      );
      return target.stack.write(`
        stack.add(traefik({ domain: "lab.test", address: "127.0.0.1", ports: { http: false, https: ${target.port} } }));
        const { url } = stack.add(postgres()).database("notes");
        const web = stack.service("web", (s) => idle(s).image("postgres:17").tmpfs(["/var/lib/postgresql/data"]).stopSignal("SIGTERM").deadline("4s")
          .command(["busybox", "httpd", "-f", "-h", "/www"]).file("/www/index.html", "${page}").healthcheck({ test: "${check}" })
          .file("/www/cgi-bin/host", "#!/bin/sh\\necho; hostname", { mode: 0o755 })
          .environment({ URL: url, TEXT: ${JSON.stringify(AWKWARD)} }));
        stack.route({ host: "web", to: web.port(80) });
        stack.with({ secrets: { token: { file: "./token" } } });
        stack.service("other", (s) => idle(s).secrets(["token"]).mount(stack.volume("uploads"), "/up"));
        ${[...extras, placement, more].join("\n")}`);
    },

    /** The running containers of the stack, or of one service, on all its engines. */
    async containers(wanted) {
      const format = '{{.ID}} {{.Label "com.docker.compose.service"}}{{.Label "homeport.service"}}';
      const on = async (host) => {
        const docker = (...args) => target.stack.docker(args, { env: { DOCKER_HOST: host } });
        const rows = (await docker("ps", `--filter=name=${target.stack.name}`, `--format=${format}`)).split("\n");
        return rows.filter(Boolean).map((row) => ({ id: row.split(" ")[0], service: row.split(" ")[1], host, docker }));
      };
      const all = (await Promise.all(target.engines.map(on))).flat();
      return all.filter(({ service }) => (wanted ?? service) === service);
    },

    async exec(service, script, ...args) {
      const [{ id, docker }] = await target.containers(service);
      return docker("exec", id, "sh", "-c", script, ...args);
    },

    /** The services that got a new container while `work` ran. */
    async replacedBy(work) {
      const before = new Set((await target.containers()).map(({ id }) => id));
      await work();
      return [
        ...new Set((await target.containers()).flatMap(({ id, service }) => (before.has(id) ? [] : service))),
      ].sort();
    },

    sql: (statement) => target.exec("web", 'psql "$URL" -qAtc "$0"', statement),
    homeport: (...args) => succeeded(target.stack.homeport(args)),
    fetch: async (host, path = "/") =>
      (await get(`https://${host}.lab.test:${target.port}${path}`, target.authority)).body,
  };

  beforeAll(async () => {
    const stack = new Deployment(`on-${kind.toLowerCase().replace(/\W/g, "")}`, { compose });
    const { env, config = {}, engines } = await connect(stack.folder);
    Object.assign(stack.env, env);
    Object.assign(target, {
      stack,
      host: config["homeport:host"],
      port: await freePort(),
      engines: engines ?? [stack.env.DOCKER_HOST],
    });
    writeFiles(stack.folder, {
      token: "first\r\nsecond",
      "site/file": "bound",
      "image/Dockerfile": DOCKERFILE,
    });
    for (const [key, value] of Object.entries(config)) await succeeded(stack.pulumi(["config", "set", key, value]));
  });

  const refusal = async (feature) => {
    const { stderr } = await target.write({ more: EXTRAS[feature] }).homeport(["check"]);
    target.write({ more: "" });
    return stderr;
  };
  const tests = {
    async up() {
      target.write();
      target.firstUp = await target.homeport("up", "--yes");
      target.authority = (await target.homeport("secret", "show", "traefik-ca")).stdout;
      expect(target.firstUp.stdout).toMatch(/^web +healthy/m);
      await expect.poll(() => target.fetch("web")).toBe("one");
      expect(await target.exec("web", 'printf %s "$TEXT"')).toBe(AWKWARD);
      expect(await target.exec("other", "echo kept > /up/file; cat /run/secrets/token")).toBe("first\r\nsecond");
      await target.sql("create table notes as select 'precious' as note");
    },

    async unchanged() {
      const up = () => succeeded(target.stack.pulumi(["up", "--yes", "--skip-preview", "--expect-no-changes"]));
      expect(await target.replacedBy(up)).toEqual([]);
    },

    async relativeBinds() {
      if (has("relativeBinds")) return expect(await target.exec("other", "cat /site/file")).toBe("bound");
      expect(await refusal("relativeBinds")).toMatch(/other mounts .\/site.*absolute path.*\.file\(\)/s);
    },

    async build() {
      if (has("build")) return expect(await target.exec("built", "cat /built")).toContain("COPY");
      expect(await refusal("build")).toContain("Push it to a registry");
    },

    async logRotation() {
      const [{ id, docker }] = await target.containers("other");
      const options = await docker("inspect", "--format={{json .HostConfig.LogConfig.Config}}", id);
      expect(options.includes('"max-size":"10m"')).toBe(has("logRotation"));
    },

    async update() {
      target.write({ page: "two", more: 'stack.route({ host: "again", to: web.port(80) });' });
      target.updated = await target.replacedBy(() => target.stack.up());
      expect(target.updated.filter((service) => service !== "traefik")).toEqual(["web"]);
      await expect.poll(() => target.fetch("web")).toBe("two");
    },

    async liveRoutes() {
      expect([await target.fetch("again"), target.updated.includes("traefik")]).toEqual(["two", !has("liveRoutes")]);
    },

    async rollback() {
      const { exitCode, all } = await target.write({ page: "bad", check: "echo unwell > /proc/1/fd/1; false" }).tryUp();
      target.write({ page: "two", check: "true" });
      expect(exitCode).not.toBe(0);
      expect(all).toMatch(/web was not healthy within 4s.*unwell.*its previous version is (still )?running/s);
      expect(await target.fetch("web")).toBe("two");
    },

    async drift() {
      const [{ id, docker }] = await target.containers("other");
      if (kind === "Swarm") await target.stack.docker(["service", "rm", `${target.stack.name}_other`]);
      else await docker("rm", "--force", id);
      await expect.poll(() => target.containers("other"), { timeout: 20_000 }).toEqual([]);
      const { changes } = JSON.parse((await target.homeport("up", "--yes", "--json")).stdout);
      expect(changes.map(({ action, name }) => `${action} ${name}`)).toEqual(["create other"]);
    },

    async backup() {
      target.backup = (await target.homeport("backup", "--out", scratchFolder())).stdout;
      await target.sql("update notes set note = 'later'");
      await target.exec("other", "echo later > /up/file; touch /up/.more");
      await target.homeport("restore", target.backup, "--yes");
      expect([await target.sql("table notes"), await target.exec("other", "cat /up/file; ls -A /up")]).toEqual([
        "precious",
        "kept\nfile",
      ]);
    },

    // A small stack of its own, with no Pulumi, since all that differs between targets is on the engine.
    async repository() {
      if (!has("repository")) return expect(await refusal("repository")).toContain("backups() does not work on Swarm");
      const { PATH, DOCKER_CONFIG, DOCKER_SOCKET, HOMEPORT_IMAGES } = target.stack.env;
      const DOCKER_HOST = target.host ?? target.engines[0];
      const env = { PATH, DOCKER_CONFIG, DOCKER_SOCKET, DOCKER_HOST, HOMEPORT_IMAGES };
      const host = scratchFolder({ "files/file": "saved", one: "saved" });
      const stack = deployment("kept", { env }).write(`
        stack.add(backups({ repository: "${host}/repository", schedule: "0 0 1 1 *" }));
        stack.service("app", (s) => idle(s).volumes(["${host}/files:/files", "${host}/one:/one"]));
        stack.service("off", (s) => idle(s).profiles(["off"]).volumes(["${host}/missing:/missing"]));`);
      await stack.up();
      const id = await stack.run(backUpNow);
      writeFiles(host, { "files/file": "later", one: "later" });
      expect(await stack.run(drill)).toMatchObject({ id, services: ["app"] });
      await stack.run(restore, { id });
      expect(await stack.exec("app", "cat", "/files/file", "/one")).toBe("savedsaved");
    },

    async commands() {
      const compose = ["compose", "--", "ps", "--services"];
      if (!has("commands")) {
        for (const args of [compose, ["prune", "--yes"], ["upgrade", "postgres", "--yes"]]) {
          expect((await target.stack.homeport(args)).stderr).toContain("does not work on Swarm");
        }
        return;
      }
      expect((await target.homeport(...compose)).stdout).toMatch(/^postgres$/m);

      // Each of the two deploys also gives `built` a new image, so that its first becomes an old one.
      const [{ id, docker }] = await target.containers("built");
      const firstImage = await docker("inspect", "--format={{.Image}}", id);
      const withLedger = (version) => {
        writeFiles(target.stack.folder, { "image/Dockerfile": `${DOCKERFILE}# ${version}\n` });
        target.write({ more: `${settings.more.replace(ledger(1), "")}${ledger(version)}` });
      };
      withLedger(1);
      await target.stack.up();
      await target.exec("ledger", "echo precious > /data/rows");
      withLedger(2);
      await target.homeport("upgrade", "ledger", "--yes");
      expect(await target.exec("ledger", "cat /data/version /data/rows")).toBe("2\nprecious");

      expect((await target.homeport("prune", "--yes")).stdout).toBe("Removed 1 image.");
      await expect(docker("image", "inspect", firstImage)).rejects.toThrow(/no such image|not known/i);
      target.write({ more: settings.more.replace(ledger(2), "") });
    },

    async destroy() {
      await target.stack.destroy();
      expect(await target.containers()).toEqual([]);
      await target.stack.up();
      expect([await target.sql("select note from notes"), await target.exec("other", "cat /up/file")]).toEqual([
        "precious",
        "kept",
      ]);
    },
  };
  expect(Object.keys(tests).sort()).toEqual(Object.keys(FEATURES).sort());
  const isWanted = ([feature]) => process.env.LAB_TARGETS === "all" || !onRequest.includes(feature);
  for (const [feature, run] of Object.entries(tests).filter(isWanted))
    test(`${kinds.join(" with ")}: ${FEATURES[feature].title}`, run);
  return target;
}

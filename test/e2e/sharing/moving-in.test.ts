// Three running Compose projects become stacks, and then move to routes, a shared Postgres and a login.
import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { BUSYBOX, Deployment, freePort, get, succeeded } from "../../support/deployment.ts";
import { scratchFolder, stackSource, writeFiles } from "../../support/scratch.ts";

const labels = (name) => `
    labels:
      traefik.enable: "true"
      traefik.http.routers.${name}.rule: Host(\`${name}.lab.test\`)
      traefik.http.routers.${name}.entrypoints: https
      traefik.http.services.${name}.loadbalancer.server.port: "80"`;
const PROXY = "networks: { proxy: { external: true, name: home-proxy } }";

const projectsOn = (port) => ({
  "home-proxy/compose.yaml": `services:
  traefik:
    image: homeport-lab/traefik:3.7
    container_name: home-traefik
    command: [--providers.docker.exposedByDefault=false, --providers.docker.network=home-proxy, --providers.providersThrottleDuration=100ms,
      "--entryPoints.https.address=:${port}", --entryPoints.https.http.tls=true, --global.checkNewVersion=false]
    ports: ["${port}:${port}"]
    volumes: ["\${DOCKER_SOCKET}:/var/run/docker.sock:ro"]
networks: { default: { name: home-proxy } }`,
  "home-wiki/.env": "PASSWORD=old-password\n",
  "home-wiki/compose.yaml": `services:
  app:
    image: homeport-lab/postgres:17
    init: true
    stop_signal: SIGTERM
    tmpfs: /var/lib/postgresql/data
    command: [busybox, httpd, -f, -h, /www]
    environment: { URL: "postgres://owner:\${PASSWORD}@db/pages" }
    volumes: ["\${PWD}/www:/www"]
    networks: [default, proxy]
    depends_on: [db]${labels("wiki")}
  db:
    image: homeport-lab/postgres:17
    container_name: home-wiki-db
    environment: { POSTGRES_USER: owner, POSTGRES_PASSWORD: "\${PASSWORD}", POSTGRES_DB: pages }
    volumes: ["./db:/var/lib/postgresql/data"]
${PROXY}`,
  "home-wiki/www/index.html": "wiki",
  "home-media/compose.yaml": `services:
  app:
    image: ${BUSYBOX}
    init: true
    command: [httpd, -f, -h, /www]
    volumes: ["./www:/www", "cache:/cache:z"]
    networks: [proxy]${labels("media")}
volumes: { cache: }
${PROXY}`,
  "home-media/www/index.html": "media",
});

describe("a server moves in", () => {
  const [proxy, wiki, media] = ["proxy", "wiki", "media"].map((name) => new Deployment(`home-${name}`));
  const homeport = (...args) => succeeded(proxy.homeport(args));
  const runs = () => Promise.all([proxy, wiki, media].map((stack) => stack.runs()));
  const sql = (statement) => wiki.exec("app", "sh", "-c", 'psql "$URL" -qAtc "$0"', statement);
  let port, authority;
  const ask = (host, options) =>
    get(`https://${host}.lab.test:${port}/`, authority, { ...options, isTrusting: !authority });
  const serves = (host) =>
    expect.poll(async () => (await ask(host)).body, { timeout: 30_000, interval: 300 }).toBe(host);

  /** Edits a stack file as its user would. */
  function edit(name, change) {
    const path = `stacks/home-${name}.ts`;
    writeFiles(proxy.folder, { [path]: change(readFileSync(join(proxy.folder, path), "utf8")) });
  }
  const importing = (names) => `import { ${names} } from "homeport/contributors";\n`;
  const withoutLabels = (source) => source.replace(/ +labels: \{.*?\n +\},\n/s, "");
  const routed = (source, line) =>
    source.replace('stack.service("app"', "const app = $&").replace("}, OPTIONS", `${line}\n$&`);

  beforeAll(async () => {
    port = await freePort();
    const folder = scratchFolder(projectsOn(port));
    for (const { name } of [proxy, wiki, media]) {
      const cwd = join(folder, name);
      await proxy.docker(["compose", "up", "--detach"], { cwd, env: { PWD: cwd } });
    }
    await vi.waitFor(() => sql("create table pages as select generate_series(1, 1000) n"), {
      timeout: 120_000,
      interval: 500,
    });
    for (const file of ["Pulumi.yaml", "Pulumi.js"]) rmSync(join(proxy.folder, file));
    await homeport("init", "home", "--from", folder);
  });
  afterAll(async () => {
    await proxy.docker(["rm", "--force", proxy.container("traefik"), proxy.container("postgres")]);
    for (const stack of [media, wiki, proxy]) await stack.discard();
  });

  test("all three are adopted in order, with no restart", async () => {
    const before = await runs();
    const { stdout } = await homeport("up", "--all", "--yes", "--json");
    expect(JSON.parse(stdout).map(({ stack }) => stack)).toEqual(["home-proxy", "home-media", "home-wiki"]);
    expect(await runs()).toEqual(before);
    await serves("wiki");
  });

  test("a command that names none of them takes none of them", async () => {
    const { exitCode, stderr } = await proxy.homeport(["destroy", "--yes"]);
    expect([exitCode, stderr]).toEqual([2, expect.stringContaining("there are several stacks, and none is selected")]);
  });

  test("a route with a login goes through the Traefik that was there", async () => {
    edit(
      "media",
      (source) =>
        importing("existingTraefik, login") +
        routed(
          withoutLabels(source),
          `stack.add(existingTraefik({ network: "home-proxy", entryPoint: "https", domain: "lab.test", port: ${port} }));
        stack.route({ host: "media", to: app.port(80), login: stack.add(login({ users: ["ada"] })) });`,
        ),
    );
    await homeport("up", "home-media", "--yes");
    const auth = `ada:${(await homeport("secret", "show", "login-ada", "home-media")).stdout}`;
    await expect
      .poll(async () => (await ask("media", { auth })).body, { timeout: 30_000, interval: 300 })
      .toBe("media");
    expect((await ask("media")).status).toBe(401);
  });

  test("traefik() takes its place, and goes on serving the labels over HTTPS", async () => {
    edit(
      "proxy",
      (source) =>
        importing("postgres, traefik") +
        source.replace(
          /stack\.service\("traefik".*?\n {2}\}\);/s,
          `
        stack.add(traefik({ domain: "lab.test", shared: true, ports: { http: false, https: ${port} }, labels: { network: "home-proxy", entryPoint: "https" } }));
        stack.add(postgres({ shared: true }));`,
        ),
    );
    await homeport("up", "home-proxy", "--yes");
    authority = (await homeport("secret", "show", "traefik-ca", "home-proxy")).stdout;
    await serves("wiki");
    expect((await ask("media")).status).toBe(401);
    expect((await proxy.inspect("postgres")).HostConfig.RestartPolicy.Name).toBe("unless-stopped");
  });

  test("a route for a host that another stack has in its labels is warned of", async () => {
    const path = "stacks/extra.ts";
    const body = `stack.add(sharedTraefik({ stack: "home-proxy" }));
      stack.route({ host: "media", to: stack.service("app", { image: "busybox" }).port(80) });`;
    writeFiles(proxy.folder, { [path]: stackSource("extra", body) });
    const { stderr } = await homeport("preview", "extra");
    rmSync(join(proxy.folder, path));
    expect(stderr).toContain("has labels that route media.lab.test too");
  });

  test("the wiki moves to the shared proxy and the shared Postgres, with every row", async () => {
    edit(
      "wiki",
      (source) =>
        importing("login, sharedPostgres, sharedTraefik") +
        routed(
          withoutLabels(source),
          'stack.route({ host: "wiki", to: app.port(80), login: stack.add(login({ users: ["ben"] })) });',
        )
          .replace(
            "(stack) => {",
            `$&
          stack.add(sharedTraefik({ stack: "home-proxy" }));
          const database = stack.add(sharedPostgres({ stack: "home-proxy" })).database("wiki");`,
          )
          .replace(/URL: interpolated\(.*?\)/, "URL: database.url"),
    );
    const copy = () => homeport("copy-database", "home-wiki-db", "wiki", "home-wiki", "--yes");
    expect([await proxy.startedBy(async () => expect(await wiki.startedBy(copy)).not.toContain("db"))]).toEqual([[]]);
    expect(await sql("insert into pages values (1001); select current_user, count(*) from pages")).toBe("wiki|1001");
    expect(
      await wiki.docker(["exec", "home-wiki-db", "psql", "-Uowner", "pages", "-Atc", "select count(*) from pages"]),
    ).toBe("1000");
    const auth = `ben:${(await homeport("secret", "show", "login-ben", "home-wiki")).stdout}`;
    expect([(await ask("wiki")).status, (await ask("wiki", { auth })).body]).toEqual([401, "wiki"]);
    expect((await homeport("status", "--all")).stdout).toMatch(/home-proxy\/postgres +connected/);
  });

  test("plain Pulumi removes nothing of a stack that others use", async () => {
    const before = await proxy.runs();
    const { exitCode, all } = await proxy.pulumi(["destroy", "--yes", "--skip-preview"]);
    expect([exitCode === 0, await proxy.runs()]).toEqual([false, before]);
    expect(all).toContain("of home-proxy: home-wiki");
  });
});

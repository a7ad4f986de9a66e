import { cpSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { Deployment, freePort, get, succeeded } from "../support/deployment.ts";
import { succeed } from "../support/run.ts";
import { ROOT } from "../support/scratch.ts";

/** Collects the arguments of every process on the machine, containers' included, until stopped. */
function watchProcessArguments() {
  const seen = new Set();
  const timer = setInterval(() => {
    for (const pid of readdirSync("/proc").filter((name) => /^\d+$/.test(name))) {
      try {
        seen.add(readFileSync(`/proc/${pid}/cmdline`, "utf8").replaceAll("\0", " "));
      } catch {}
    }
  }, 15);
  return () => {
    clearInterval(timer);
    return [...seen].join("\n");
  };
}

function allFilesIn(folder) {
  const paths = readdirSync(folder, { recursive: true }).map((name) => join(folder, name));
  return paths.flatMap((path) => (statSync(path).isFile() ? readFileSync(path, "utf8") : [])).join("\n");
}

describe("the starter stack, with no Pulumi account or passphrase given", () => {
  const starter = new Deployment("starter", {
    env: { PULUMI_BACKEND_URL: undefined, PULUMI_CONFIG_PASSPHRASE: undefined },
  });
  const log = join(starter.folder, "debug.log");
  let ports, url, ca, deployed, processArguments;

  beforeAll(async () => {
    ports = { http: await freePort(), https: await freePort() };
    url = `https://hello.localhost:${ports.https}/`;
    cpSync(join(ROOT, "stacks/starter"), join(starter.folder, "stacks/starter"), { recursive: true });
    const source = readFileSync(join(ROOT, "stacks/starter.ts"), "utf8");
    writeFileSync(
      join(starter.folder, "stacks/starter.ts"),
      source.replace("18080", ports.http).replace("18443", ports.https),
    );

    const stopWatching = watchProcessArguments();
    deployed = await starter.homeport(["up", "--yes"], { env: { HOMEPORT_LOG: log } });
    processArguments = stopWatching();
    await succeeded(deployed);
    ca = (await succeeded(starter.homeport(["secret", "show", "traefik-ca"]))).stdout;
    starter.env.PULUMI_BACKEND_URL = `file://${starter.folder}/.homeport/state`;
    starter.env.PULUMI_CONFIG_PASSPHRASE_FILE = join(starter.folder, ".homeport/passphrase");
  });
  afterAll(() => starter.discard());

  test("ends by printing each service's health and URL, without colour", () => {
    expect(deployed.stdout.split("\n").map((line) => line.split(/ +/).join(" "))).toEqual([
      "SERVICE STATE URL",
      `minio healthy https://s3.localhost:${ports.https}`,
      `page healthy https://hello.localhost:${ports.https}`,
      "postgres healthy",
      "redis healthy",
      "traefik healthy",
      "minio-bucket-files done",
      "postgres-db-page done",
      "postgres-superuser done",
    ]);
    expect(deployed.all).not.toContain("\u001b");
  });

  test("keeps its passphrase where only its owner and not git can see it", () => {
    expect(statSync(join(starter.folder, ".homeport/passphrase")).mode & 0o777).toBe(0o600);
    expect(readFileSync(join(starter.folder, ".homeport/.gitignore"), "utf8")).toBe("*\n");
  });

  test("serves what it read from Postgres and Redis, over HTTPS that the local authority vouches for", async () => {
    await get(url, ca);
    const { body } = await get(url, ca);
    expect(body).toMatch(/Postgres 17\.\d+ has 2 visits/);
    expect(body).toMatch(/Redis 8\.[\d.]+ has counted 2\./);
    expect(
      await starter.exec("postgres", "psql", "-U", "postgres", "-At", "page", "-c", "select count(*) from visits"),
    ).toBe("2");
  });

  test("redirects HTTP to HTTPS on the right port", async () => {
    const { stdout } = await succeed([
      "curl",
      "-si",
      "--noproxy",
      "*",
      "-H",
      "Host: hello.localhost",
      `http://127.0.0.1:${ports.http}/a?b`,
    ]);
    expect(stdout).toContain(`Location: ${url}a?b`);
  });

  test("publishes nothing but the proxy's two ports, on loopback", async () => {
    const published = await starter.docker([
      "ps",
      "--filter",
      "label=com.docker.compose.project=starter",
      "--format",
      "{{.Ports}}",
    ]);
    expect(published.match(/[\d.:]+(?=->)/g).sort()).toEqual(
      [`127.0.0.1:${ports.http}`, `127.0.0.1:${ports.https}`].sort(),
    );
  });

  test("has made the bucket, which wants a signature", async () => {
    const script = 'export MC_HOST_s="http://homeport:$(cat /run/secrets/minio-password)@127.0.0.1:9000"; mc ls s';
    expect(await starter.exec("minio", "sh", "-c", script)).toMatch(/ files\/$/);
    expect((await get(`https://s3.localhost:${ports.https}/files`, ca)).status).toBe(403);
  });

  test("gives a secret's file to the service's user alone", async () => {
    expect(await starter.exec("page", "stat", "-c", "%U %a", "/run/secrets/postgres-db-page")).toBe("nobody 400");
    expect(await starter.exec("redis", "stat", "-c", "%U %a", "/usr/local/etc/redis/redis.conf")).toBe("redis 400");
  });

  test("a second up, by plain Pulumi, changes nothing", async () => {
    const again = () => succeeded(starter.pulumi(["up", "--yes", "--skip-preview", "--expect-no-changes"]));
    expect(await starter.startedBy(again)).toEqual([]);
  });

  test("no secret's value is in state, config, rendered files, output, logs, containers' settings or any process's arguments", async () => {
    const names = [
      "postgres-password",
      "postgres-db-page",
      "redis-password",
      "minio-password",
      "traefik-certificate-key",
      "traefik-ca-key",
    ];
    const shown = await Promise.all(names.map((name) => succeeded(starter.homeport(["secret", "show", name]))));
    const seed = (await succeeded(starter.pulumi(["config", "get", "homeport:seed"]))).stdout;
    // Of a key, its second line of base64 is the private part.
    const values = [seed, ...shown.map(({ stdout }) => stdout.split("\n")[1] ?? stdout)];
    await succeeded(starter.homeport(["render", "--out", "rendered"]));
    const ids = Object.values(await starter.runs()).map((started) => started.split(" ")[0]);

    const places = {
      state: allFilesIn(join(starter.folder, ".homeport/state")),
      config: readFileSync(join(starter.folder, "Pulumi.starter.yaml"), "utf8"),
      rendered: allFilesIn(join(starter.folder, "rendered")),
      output: deployed.all,
      diff: (await succeeded(starter.pulumi(["preview", "--diff", "--show-sames"]))).all,
      debugLog: readFileSync(log, "utf8"),
      containers: await starter.docker(["inspect", ...ids]),
      containerLogs: await starter.docker(["compose", "-p", "starter", "logs"]),
      processArguments,
    };
    // The search would find a secret: it does in the one place that should have it, and each place has what it should.
    expect(await starter.exec("page", "cat", "/run/secrets/redis-password")).toBe(values[3]);
    expect(places.state).toContain("HOMEPORT_SECRET_REDIS_PASSWORD");
    expect(places.debugLog).toContain("docker compose");
    expect(places.processArguments).toContain("redis-server");
    expect(values.every((value) => value.length >= 32)).toBe(true);
    expect(Object.keys(places).filter((place) => values.some((value) => places[place].includes(value)))).toEqual([]);
  });

  test("plain Compose, on the rendered file with the secrets in its environment, recreates no container", async () => {
    await succeeded(starter.homeport(["render", "--out", "rendered"]));
    const { stdout: exports } = await succeeded(starter.homeport(["secret", "show", "--env"]));
    const ids = async () =>
      Object.values(await starter.runs())
        .map((started) => started.split(" ")[0])
        .sort();
    const before = await ids();
    await succeed(["sh"], {
      input: `${exports}\ndocker compose up --no-start`,
      cwd: join(starter.folder, "rendered"),
      env: starter.env,
    });
    expect(await ids()).toEqual(before);
  });

  test("status, logs, compose and doctor work on it", async () => {
    const status = JSON.parse((await succeeded(starter.homeport(["status", "--json"]))).stdout);
    expect(status.services.find(({ name }) => name === "page")).toMatchObject({
      state: "healthy",
      urls: [url.slice(0, -1)],
    });
    const logs = (await succeeded(starter.homeport(["logs", "redis", "--tail", "50"]))).stdout;
    expect(logs).toContain("Ready to accept connections");
    expect(logs).not.toContain("postgres");
    expect(
      await starter.homeport(["compose", "--", "exec", "-T", "redis", "sh", "-c", "echo hi; exit 7"]),
    ).toMatchObject({ exitCode: 7, stdout: "hi" });
    expect((await succeeded(starter.homeport(["doctor"]))).stdout).toMatch(
      /✓ Engine +Docker 2[89]\..*\n✓ Compose +5\.6\.1/,
    );
  });

  test("after destroy, an up finds the data, with passwords and a certificate that still work", async () => {
    await starter.destroy();
    expect(await starter.runs()).toEqual({});
    expect(await starter.docker(["network", "ls", "-q", "--filter", "name=starter_"])).toBe("");
    expect(await starter.volumes()).toEqual(["starter_minio-data", "starter_postgresql-data", "starter_redis-data"]);
    expect((await starter.homeport(["status"])).exitCode).toBe(1);

    await starter.up();
    const { body } = await get(url, ca);
    expect(body).toContain("has 3 visits");
    expect(body).toContain("has counted 3.");
  });
});

import { readFileSync } from "node:fs";
import { request } from "node:https";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { parse } from "smol-toml";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { backupMethod } from "../../contributors/gitlab/backup.ts";
import { GitlabProject } from "../../contributors/gitlab/resources.ts";
import { CACHE } from "../../lab/cache.ts";
import { resourceContext } from "../../src/engine/resource-context.ts";
import { Deployment, get, succeeded } from "../support/deployment.ts";
import { DirectDeployment } from "../support/direct-deployment.ts";
import { program } from "../support/programs.ts";
import { HOMEPORT } from "../support/run.ts";
import { ROOT, writeFiles } from "../support/scratch.ts";

const SOURCE = readFileSync(join(ROOT, "stacks/homelab.ts"), "utf8");
const STORE = "/var/opt/gitlab/stand-in.json";

/** Sends a byte every five seconds for longer than the minute that Traefik allows by default. */
async function slowUpload(host, ca) {
  const bytes = 14;
  const sending = request({
    host: "127.0.0.1",
    servername: host,
    ca,
    method: "PUT",
    headers: { host },
  });
  const answer = new Promise((resolve) => {
    sending.on("response", async (response) => resolve((await response.toArray()).join("")));
    sending.on("error", ({ message }) => resolve(message));
  });
  for (let sent = 0; sent < bytes; sent++) await sleep(5000, sending.write("x"));
  sending.end();
  return answer;
}

describe("homelab, with stand-ins for GitLab and its runner", () => {
  const stack = new Deployment("homelab");
  const write = (source) =>
    writeFiles(stack.folder, {
      "stacks/homelab.ts": source.replace("/srv/homeport/state", join(stack.folder, "state")),
    });
  const withLines = (lines) => SOURCE.replace(/\}\);\n$/, `${lines}\n});\n`);
  const inGitlab = async () => JSON.parse(await stack.exec("gitlab", "cat", STORE));
  const byHand = async (edit) => {
    const tables = await inGitlab();
    edit(tables);
    await stack.docker(["exec", "-i", stack.container("gitlab"), "tee", STORE], { input: JSON.stringify(tables) });
  };
  const secret = async (name) => (await succeeded(stack.homeport(["secret", "show", name]))).stdout;
  const changes = async () => {
    const { stdout } = await succeeded(stack.homeport(["preview", "--json"]));
    const lines = JSON.parse(stdout).changes.map(({ action, kind, name, properties }) =>
      [action, kind, name, ...properties.map(({ path, before, after }) => `| ${path}: ${before} => ${after}`)].join(
        " ",
      ),
    );
    return lines.sort();
  };
  /** Stands in for a runner's executor: a container with the network, volumes and variables that its config.toml gives jobs. */
  const inJob = async (runner, command, flags = []) => {
    const [{ docker, environment }] = parse(await stack.exec(runner, "cat", "/etc/gitlab-runner/config.toml")).runners;
    const given = [...docker.volumes.map((one) => `--volume=${one}`), ...environment.map((one) => `--env=${one}`)];
    return stack.docker([
      "run",
      "--rm",
      `--network=${docker.network_mode}`,
      ...given,
      ...flags,
      "homeport-lab/node:20",
      ...command,
    ]);
  };
  const log = join(stack.folder, "debug.log");
  let first, upload;

  beforeAll(async () => {
    write(SOURCE);
    first = await stack.up({ env: { HOMEPORT_LOG: log } });
    upload = slowUpload("registry.lab.example.org", await secret("traefik-ca"));
  });
  afterAll(() => stack.discard());

  test("has its volumes, and GitLab has used Postgres, Redis and S3 by our gitlab.rb", async () => {
    const volumes =
      "deployer-config deployer-trust gitlab-config gitlab-data gitlab-logs minio-data postgresql-data redis-data runner-config runner-trust";
    expect(await stack.volumes()).toEqual(volumes.split(" ").map((name) => `homelab_${name}`));
    expect(await stack.docker(["logs", stack.container("gitlab")])).toBe(
      "reached Postgres\nreached Redis\nreached 9 buckets",
    );
    expect(await stack.exec("postgres", "psql", "-U", "postgres", "gitlab", "-Atc", "select count(*) from boots")).toBe(
      "1",
    );
  });

  test("Traefik ends TLS for each site, and passes %2F on", async () => {
    const ca = await secret("traefik-ca");
    for (const site of ["gitlab", "registry", "pages"]) {
      expect((await get(`https://${site}.lab.example.org:443/`, ca)).body).toContain("https://gitlab.lab.example.org");
    }
    expect((await get("https://gitlab.lab.example.org/api/v4/projects/a%2Fb", ca)).status).toBe(401);
    expect((await stack.exec("runner", "cat", "/etc/gitlab-runner/certs/ca.crt")).trim()).toBe(ca.trim());
  });

  test("glab has made the runner, the project and the variable, and no token is anywhere it should not be", async () => {
    const { runners, projects, variables, tokens } = await inGitlab();
    runners.sort((a, b) => b.description.localeCompare(a.description));
    expect(runners).toMatchObject([
      { description: "homeport/homelab/runner", runner_type: "instance_type" },
      { runner_type: "project_type", tag_list: ["deploy"], access_level: "ref_protected" },
    ]);
    expect(projects).toMatchObject([{ full_path: "home/homelab", visibility: "private" }]);
    expect(variables).toMatchObject([{ value: await secret("webhook"), masked: true, protected: true, raw: true }]);
    expect(await stack.exec("runner", "cat", "/etc/gitlab-runner/config.toml")).toContain(
      `token = "${runners[0].token}"`,
    );

    const exported = async (...flags) => (await succeeded(stack.pulumi(["stack", "export", ...flags]))).stdout;
    const seen = first.all + readFileSync(log, "utf8") + (await exported());
    for (const value of [runners[0].token, tokens[0].token, variables[0].value]) expect(seen).not.toContain(value);
    // The variable is in state, encrypted. The runner's token is not there at all.
    const decrypted = await exported("--show-secrets");
    expect([variables[0].value, runners[0].token].map((value) => decrypted.includes(value))).toEqual([true, false]);
  });

  test("a job reaches GitLab, its registry and the cache, and no other service", async () => {
    const { IPAddress } = (await stack.inspect("postgres")).NetworkSettings.Networks.homelab_postgres;
    const urls = {
      "https://gitlab.lab.example.org/a.git/info/lfs": 200,
      "https://registry.lab.example.org/v2/": 200,
      "http://gitlab/": 200,
      "http://runner.homelab.internal:9000/minio/health/live": 200,
      [`http://${IPAddress}:5432/`]: "TimeoutError",
    };
    const script = `const ask = (url) => fetch(url, { signal: AbortSignal.timeout(10000) }).then(({ status }) => status, ({ name }) => name);
      Promise.all(process.argv.slice(1).map(ask)).then((all) => { console.log(JSON.stringify(all)); process.exit(); });`;
    expect(JSON.parse(await inJob("runner", ["node", "-e", script, ...Object.keys(urls)]))).toEqual(
      Object.values(urls),
    );
    expect((await inJob("runner", ["cat", "/etc/docker/certs.d/registry.lab.example.org/ca.crt"])).trim()).toBe(
      (await secret("traefik-ca")).trim(),
    );
  });

  test("a job's own postgres does not answer for GitLab's", async () => {
    const resolved = () => stack.exec("gitlab", "ruby", "-rsocket", "-e", 'puts IPSocket.getaddress("postgres")');
    const before = await resolved();
    const job = await inJob("runner", ["sleep", "1d"], ["--detach", "--network-alias=postgres"]);
    const during = await resolved();
    await stack.docker(["rm", "--force", job]);
    expect(during).toBe(before);
  });

  test("the deploy job of homelab/pipeline.ts runs on the stack's own runner, and changes only what was edited", async () => {
    const { document } = (await import("../../stacks/homelab/pipeline.ts")).default.build().unwrap();
    expect([document[".engine"].tags, document.deploy.script]).toEqual([
      ["deploy"],
      ["npx homeport ci deploy homelab"],
    ]);
    // In place of what a job downloads, it gets the lab's programs.
    const { PATH, DOCKER_CONFIG, HOMEPORT_IMAGES, PULUMI_HOME, PULUMI_CONFIG_PASSPHRASE } = stack.env;
    const { NODE_OPTIONS, NODE_COMPILE_CACHE } = process.env;
    const variables = {
      // Node 26 needs a library that the job's image lacks.
      PATH: `${dirname(program("node 24"))}:${PATH}`,
      DOCKER_CONFIG,
      HOMEPORT_IMAGES,
      PULUMI_HOME,
      PULUMI_CONFIG_PASSPHRASE,
      NODE_OPTIONS,
      NODE_COMPILE_CACHE,
      PULUMI_SKIP_UPDATE_CHECK: true,
    };
    const flags = [
      ...[ROOT, CACHE, stack.folder].map((path) => `--volume=${path}:${path}`),
      ...Object.entries(variables).map(([name, value]) => `--env=${name}=${value}`),
      "--env=CI_SERVER_URL=https://gitlab.lab.example.org",
      "--env=CI_RUNNER_DESCRIPTION=homeport/homelab/deployer/home/homelab",
      `--workdir=${stack.folder}`,
    ];
    const before = await inGitlab();
    write(SOURCE.replace("This stack", "From a job"));
    expect(
      await stack.startedBy(() => inJob("deployer", ["node", HOMEPORT[1], "ci", "deploy", "homelab"], flags)),
    ).toEqual([]);
    expect(await inGitlab()).toEqual({ ...before, projects: [{ ...before.projects[0], description: "From a job" }] });
    write(SOURCE);
  });

  test("what was changed by hand shows in the diff, and is put back", async () => {
    await byHand(({ projects, variables, runners }) => {
      projects[0].description = "costs $5";
      Object.assign(variables[0], { value: "someone's-own", protected: false });
      runners.find(({ runner_type }) => runner_type === "instance_type").token = "glrt-reset-by-hand";
    });
    expect(await changes()).toEqual([
      "update gitlab-project home/homelab | settings.description: costs $$5 => This stack",
      "update gitlab-runner runner | settings.connected: false => true",
      "update gitlab-variable home/homelab WEBHOOK_SECRET | settings.protected: false => true | status: changed: value => ready",
    ]);
    await stack.up();
    expect(await inGitlab()).toMatchObject({
      runners: [{}, {}],
      projects: [{ description: "This stack" }],
      variables: [{ protected: true }],
    });
  });

  test("an upload may take more than a minute", async () => {
    expect(await upload).toContain('"received":14');
  });

  test("a blocked root and a stopped GitLab are repaired, and what is there is adopted", async () => {
    await byHand(({ users, projects }) => {
      users[0].blocked = true;
      users.push({ id: 800, name: "second", admin: true });
      projects.push({ id: 900, full_path: "root/old", name: "Old", visibility: "public", description: "by hand" });
    });
    const { runners } = await inGitlab();
    await stack.docker(["stop", stack.container("gitlab")]);
    write(
      withLines('forge.project("root/old").schedule("nightly", { cron: "0 4 * * *", ref: "main" });').replace(
        "concurrent: 2",
        "concurrent: 3",
      ),
    );
    expect(await stack.startedBy(() => stack.up())).toEqual(["gitlab", "runner"]);

    const now = await inGitlab();
    expect([now.runners, now.tokens]).toEqual([runners, [expect.objectContaining({ user: "second" })]]);
    expect(now.projects[1]).toMatchObject({ id: 900, name: "Old", visibility: "public" });
    expect(now.schedules).toMatchObject([{ owner: 900, ref: "refs/heads/main", cron_timezone: "UTC" }]);
  });

  test("a project that was moved is reported, and one that was deleted counts as missing", async () => {
    const moveTo = (full_path) =>
      byHand(({ projects }) => Object.assign(projects[1], { full_path, former_path: "root/old" }));
    const { engine } = await new DirectDeployment("beside").selected.connect();
    const home = { project: "homelab", toolImage: "homeport-lab/glab:1.53", networks: ["homelab_gitlab"] };
    const context = await resourceContext(engine, home);
    const gitlab = { url: "http://gitlab", service: "gitlab", token: (await inGitlab()).tokens[0].token };
    const read = () => GitlabProject.read({ gitlab, path: "root/old" }, context);
    onTestFinished(() => moveTo("root/old"));
    await moveTo("root/new");
    await expect(read()).rejects.toThrow("root/old has been moved or renamed in GitLab, and is now root/new");
    await moveTo("root/old-deletion_scheduled-900");
    expect(await read()).toBeUndefined();
  });

  test("a pipeline's deploy job refuses to restart what it runs on", async () => {
    write(
      SOURCE.replace("redis()", "redis({ settings: { hz: 11 } })").replace(
        '.org" }',
        '.org", static: { log: { level: "WARN" } } }',
      ),
    );
    const env = { CI_SERVER_URL: "https://gitlab.lab.example.org", CI_RUNNER_DESCRIPTION: "homeport/homelab/runner" };
    let refused;
    expect(await stack.startedBy(async () => (refused = await stack.homeport(["ci", "deploy"], { env })))).toEqual([]);
    expect(refused.exitCode).toBe(1);
    for (const part of [
      "runner, which is the runner of this job",
      "traefik, which is the proxy",
      "redis, which holds data",
      "from a machine outside",
    ]) {
      expect(refused.stderr).toContain(part);
    }
  });

  test("another stack can have a runner on this GitLab, as on one outside it", async () => {
    const outsider = new Deployment("outsider", { env: { GITLAB_TOKEN: await secret("gitlab-api-token") } });
    const { Gateway } = (await stack.inspect("traefik")).NetworkSettings.Networks.homelab_traefik;
    await stack.docker([
      "run",
      "-d",
      "--rm",
      "--init",
      "--name=outsider-door",
      "--network=homelab_gitlab",
      "--publish=8929:80",
      "homeport-lab/busybox:1",
      "nc",
      "-ll",
      "-p",
      "80",
      "-e",
      "nc",
      "gitlab",
      "80",
    ]);
    outsider.write(`
      const forge = stack.add(externalGitlab({ url: "http://${Gateway}:8929", token: stack.requiredSecret("gitlab-token") }));
      stack.add(runner({ gitlab: forge, owner: forge.group("home"), tags: ["far"] }));`);
    try {
      await outsider.up();
      expect((await inGitlab()).runners[2]).toMatchObject({
        runner_type: "group_type",
        tag_list: ["far"],
        run_untagged: false,
      });
      await outsider.destroy();
      expect((await inGitlab()).runners).toHaveLength(2);
    } finally {
      await stack.docker(["rm", "--force", "outsider-door"]);
    }
  });

  test("repositories that cannot be restored are a failure", async () => {
    const { load } = backupMethod({ hasOwnDatabase: false });
    await expect(
      stack.docker(["exec", "-i", stack.container("gitlab"), ...load], { input: "no archive" }),
    ).rejects.toThrow("gitaly-backup exit status");
  });

  test("destroy renews an expired token, and a backup brings back GitLab's data, its secrets file and its runners", async () => {
    write(SOURCE);
    await stack.exec("gitlab", "sh", "-c", "echo keys > /etc/gitlab/gitlab-secrets.json");
    const before = await inGitlab();
    const { stdout: backup } = await succeeded(stack.homeport(["backup", "--out", "backups"]));
    await byHand(({ tokens }) => Object.assign(tokens[0], { expires_at: "2020-01-01" }));
    await succeeded(stack.homeport(["destroy", "--yes", "--delete-data"]));
    await succeeded(stack.homeport(["restore", backup]));
    expect(await stack.exec("gitlab", "cat", "/etc/gitlab/gitlab-secrets.json")).toBe("keys");
    expect(await inGitlab()).toMatchObject({ runners: before.runners, projects: before.projects });
    expect(await stack.exec("postgres", "psql", "-U", "postgres", "gitlab", "-Atc", "select count(*) from boots")).toBe(
      "3",
    );
  });

  test("what leaves the stack leaves GitLab, but for repositories", async () => {
    write(`${SOURCE.slice(0, SOURCE.indexOf("  stack.add(runner("))}});`);
    await stack.up();
    expect(await inGitlab()).toMatchObject({
      runners: [],
      variables: [],
      groups: [{}],
      projects: [{}, {}],
    });
  });
});

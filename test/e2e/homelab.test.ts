import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { Deployment, get, succeeded } from "../support/deployment.ts";
import { ROOT, writeFiles } from "../support/scratch.ts";

const SOURCE = readFileSync(join(ROOT, "stacks/homelab.ts"), "utf8");
const STORE = "/var/opt/gitlab/stand-in.json";

describe("homelab, with stand-ins for GitLab and its runner", () => {
  const stack = new Deployment("homelab");
  const write = (source) => writeFiles(stack.folder, { "stacks/homelab.ts": source });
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
  const log = join(stack.folder, "debug.log");
  let first;

  beforeAll(async () => {
    write(SOURCE);
    first = await stack.up({ env: { HOMEPORT_LOG: log } });
  });
  afterAll(() => stack.discard());

  test("has its seven volumes, and GitLab has used Postgres, Redis and S3 by our gitlab.rb", async () => {
    const volumes = "gitlab-config gitlab-data gitlab-logs minio-data postgresql-data redis-data runner-config";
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
    expect(runners).toMatchObject([{ description: "homeport/homelab/runner", runner_type: "instance_type" }]);
    expect(projects).toMatchObject([{ full_path: "home/homelab", visibility: "private" }]);
    expect(variables).toMatchObject([{ value: await secret("webhook"), masked: true, protected: true, raw: true }]);
    expect(await stack.exec("runner", "cat", "/etc/gitlab-runner/config.toml")).toContain(
      `token = "${runners[0].token}"`,
    );

    const seen = first.all + readFileSync(log, "utf8") + (await stack.pulumi(["stack", "export"])).stdout;
    for (const value of [runners[0].token, tokens[0].token, variables[0].value]) expect(seen).not.toContain(value);
  });

  test("a second up changes nothing", async () => {
    const before = await inGitlab();
    expect(
      await stack.startedBy(() => succeeded(stack.pulumi(["up", "--yes", "--skip-preview", "--expect-no-changes"]))),
    ).toEqual([]);
    expect(await inGitlab()).toEqual(before);
  });

  test("what was changed by hand shows in the diff, and is put back", async () => {
    await byHand(({ projects, variables, runners }) => {
      projects[0].description = "costs $5";
      Object.assign(variables[0], { value: "someone's-own", protected: false });
      runners[0].token = "glrt-reset-by-hand";
    });
    expect(await changes()).toEqual([
      "update gitlab-project home/homelab | settings.description: costs $$5 => This stack",
      "update gitlab-runner runner | settings.connected: false => true",
      "update gitlab-variable home/homelab WEBHOOK_SECRET | settings.protected: false => true | status: changed: value => ready",
    ]);
    await stack.up();
    expect((await inGitlab()).runners).toHaveLength(1);
    expect(await changes()).toEqual([]);
  });

  test("an expired token and a stopped GitLab are repaired, and what is there is adopted", async () => {
    await byHand(({ tokens, projects }) => {
      tokens[0].expires_at = "2020-01-01";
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
    expect(now.runners).toEqual(runners);
    expect(now.projects[1]).toMatchObject({ id: 900, name: "Old", visibility: "public" });
    expect(now.schedules).toMatchObject([{ owner: 900, ref: "refs/heads/main", cron_timezone: "UTC" }]);
    expect(await changes()).toEqual([]);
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
      expect((await inGitlab()).runners[1]).toMatchObject({
        runner_type: "group_type",
        tag_list: ["far"],
        run_untagged: false,
      });
      await outsider.destroy();
      expect((await inGitlab()).runners).toHaveLength(1);
    } finally {
      await stack.docker(["rm", "--force", "outsider-door"]);
    }
  });

  test("a backup brings back GitLab's data and its secrets file, with the same runner", async () => {
    write(SOURCE);
    await stack.exec("gitlab", "sh", "-c", "echo keys > /etc/gitlab/gitlab-secrets.json");
    const [before, { stdout: backup }] = [
      await inGitlab(),
      await succeeded(stack.homeport(["backup", "--out", "backups"])),
    ];
    await succeeded(stack.homeport(["destroy", "--yes", "--delete-data"]));
    await succeeded(stack.homeport(["restore", backup]));
    expect(await stack.exec("gitlab", "cat", "/etc/gitlab/gitlab-secrets.json")).toBe("keys");
    expect(await inGitlab()).toMatchObject({ runners: before.runners, projects: before.projects });
    expect(await stack.exec("postgres", "psql", "-U", "postgres", "gitlab", "-Atc", "select count(*) from boots")).toBe(
      "3",
    );
  });

  test("what leaves the stack leaves GitLab, but for repositories", async () => {
    write(SOURCE.replace(/ {2}(stack.add\(runner|const project|project\.).*\n/g, ""));
    await stack.up();
    expect(await inGitlab()).toMatchObject({
      runners: [],
      variables: [],
      groups: [{}],
      projects: [{}, {}],
    });
  });
});

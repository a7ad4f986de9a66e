import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, inject, test } from "vitest";
import { BUSYBOX, Deployment, freePort, succeeded } from "../support/deployment.ts";
import { writeFiles } from "../support/scratch.ts";

const PASSWORD = "hunter2 $x #'";

const project = (name, port, compose) => ({
  "old/.env": `PORT=${port}\nPASSWORD="hunter2 $$x #'"\nDATA=./data\n`,
  "old/app.env": "FROM_FILE=yes\n",
  "old/key.txt": "a key",
  "old/compose.yaml": `name: ${name}
x-idle: &idle { image: ${BUSYBOX}, init: true, command: sleep 1d }
services:
  db:
    <<: *idle
    container_name: ${name}-database
    environment: { PASSWORD: "\${PASSWORD}", UMASK: 022, UNSET: }
    volumes: [data:/data, /anonymous, "\${DATA}:/bound"]
    healthcheck: { test: "true", interval: 1s }
    networks: [back]
    secrets: [key]
  migrate:
    <<: *idle
    command: ["true"]
  app:
    <<: *idle
    env_file: app.env
    restart: unless-stopped
    ports: ["127.0.0.1:\${PORT}:80"]
    depends_on: { db: { condition: service_healthy }, migrate: { condition: service_completed_successfully } }
    networks: [default, back]
    configs: [settings]
  sidecar: { <<: *idle, network_mode: "service:app" }
  linked: { <<: *idle, links: [app], volumes_from: [${compose === "5.6" ? "app" : ""}] }
  workers: { <<: *idle, deploy: { replicas: 2 } }
  debug: { <<: *idle, profiles: [debug] }
volumes: { data: }
networks: { back: { internal: true } }
secrets: { key: { file: key.txt } }
configs: { settings: { content: "port=\${PORT}" } }
`,
});

const { compose } = inject("lab");

describe(`a project that Compose ${compose} runs`, () => {
  const stack = new Deployment("adopted");
  const ids = async () =>
    (await stack.docker(["ps", "-aq", `--filter=label=com.docker.compose.project=${stack.name}`])).split("\n").sort();
  const inDatabase = (...command) => stack.docker(["exec", `${stack.name}-database`, ...command]);
  const edit = (path, from, to) =>
    writeFiles(stack.folder, { [path]: readFileSync(join(stack.folder, path), "utf8").replace(from, to) });
  const up = () => succeeded(stack.homeport(["up", "--yes"]));

  beforeAll(async () => {
    writeFiles(stack.folder, project(stack.name, await freePort(), compose));
    await stack.docker(["compose", "up", "--detach"], { cwd: join(stack.folder, "old") });
    await inDatabase("sh", "-c", "echo precious | tee /data/note /anonymous/note");
    await succeeded(stack.homeport(["import", "old/compose.yaml", "--out", `stacks/${stack.name}.ts`]));
  });
  afterAll(async () => stack.docker(["rm", "--force", ...(await ids())]));

  test("is adopted as it is, with nothing recreated or restarted", async () => {
    const before = await ids();
    expect(await stack.startedBy(up)).toEqual([]);
    expect(await ids()).toEqual(before);
    expect((await stack.preview()).changes).toEqual([]);
  });

  test("has its secrets neither in code nor in state", async () => {
    const { stdout: state } = await stack.pulumi(["stack", "export"]);
    expect(state + readFileSync(join(stack.folder, `stacks/${stack.name}.ts`))).not.toContain("hunter2");
  });

  test("follows its .env and env files, and keeps its data", async () => {
    edit("old/.env", "hunter2", "hunter3");
    edit("old/app.env", "yes", "still");
    expect(await stack.startedBy(up)).toEqual(["app", "db", ...(compose === "5.6" ? ["linked"] : []), "sidecar"]);
    expect(await inDatabase("sh", "-c", 'echo "$PASSWORD"; cat /data/note /anonymous/note /run/secrets/key')).toBe(
      `${PASSWORD.replace("2", "3")}\nprecious\nprecious\na key`,
    );
    expect(await stack.exec("app", "sh", "-c", "echo $FROM_FILE; cat /settings")).toMatch(/^still\nport=\d+$/);
    expect((await stack.inspect("sidecar")).HostConfig.NetworkMode).toBe(
      `container:${(await stack.inspect("app")).Id}`,
    );
  });

  // Replicas and profiles are counted by homeport, whichever Compose there is.
  if (compose === "5.6") {
    test("gains and loses replicas and profiles", async () => {
      const file = `stacks/${stack.name}.ts`;
      const before = await ids();
      edit(file, "replicas: 2", "replicas: 3");
      edit(file, "defaults: {},", 'defaults: {}, profiles: ["debug"],');
      await up();
      expect(await ids()).toEqual(expect.arrayContaining(before));
      expect(await ids()).toHaveLength(before.length + 2);

      edit(file, "replicas: 3", "replicas: 1");
      edit(file, 'defaults: {}, profiles: ["debug"],', "defaults: {}, profiles: [],");
      await up();
      expect(await ids()).toHaveLength(before.length - 1);
    });
  }

  test("is handed back to plain Compose by eject, again with nothing recreated", async () => {
    await succeeded(stack.homeport(["eject", "--out", "ejected"]));
    const cwd = join(stack.folder, "ejected");
    expect(statSync(join(cwd, ".env")).mode & 0o777).toBe(0o600);
    expect(readFileSync(join(cwd, "compose.yaml"), "utf8")).not.toContain("hunter");
    const before = await ids();
    await stack.docker(["compose", "up", "--detach"], { cwd });
    expect(await ids()).toEqual(before);
  });
});

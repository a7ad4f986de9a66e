// The parsers, on what the real programs print.
import { createServer } from "node:http";
import { join } from "node:path";
import { compose } from "homeport/clients/compose";
import { docker } from "homeport/clients/docker";
import { glab } from "homeport/clients/glab";
import { packer } from "homeport/clients/packer";
import { podman } from "homeport/clients/podman";
import { vagrant } from "homeport/clients/vagrant";
import { composeOutput, dockerOutput, glabOutput, packerOutput, podmanOutput, vagrantOutput } from "homeport/command";
import { afterAll, beforeAll, describe, expect, inject, onTestFinished, test } from "vitest";
import { BUSYBOX, freePort } from "../support/deployment.ts";
import { configWithBuildx, program, quietEnvironment } from "../support/programs.ts";
import { HOMEPORT, succeed } from "../support/run.ts";
import { scratchFolder, scratchProject, writeFiles } from "../support/scratch.ts";
import { typeErrors } from "../support/types.ts";

const { env } = inject("lab");
const done = async (command, options) => (await command.run(options)).unwrap();
const parsed = async (command, parser, options) => (await command.run(options)).andThen(parser).unwrap();

async function events(command, parser, options) {
  const stream = command.stream(options);
  const all = [];
  for await (const { text } of stream) all.push(parser(text));
  return { all: all.filter(Boolean), result: await stream.result };
}

describe.each(["docker 26", "docker 28"])("%s", (name) => {
  const client = docker.bind({ program: program(name), env });
  const id = name.replace(" ", "-");

  test("inspect, ps and events, with values that look like flags", async () => {
    onTestFinished(() => client.container.rm({ containers: id, force: true }).run());
    const since = new Date().toISOString();
    const args = ["%s|", "--rm", "-x y"];
    const { stdout } = await done(
      client.container.run({
        name: id,
        label: { note: "--help" },
        init: false,
        image: BUSYBOX,
        command: "printf",
        args,
      }),
    );
    expect(stdout).toBe("--rm|-x y|");

    const [container] = await parsed(client.container.inspect({ containers: id }), dockerOutput.containers);
    expect(container).toMatchObject({
      Name: `/${id}`,
      State: { Status: "exited", ExitCode: 0 },
      Config: { Labels: { note: "--help" } },
    });
    expect(await parsed(client.ps({ all: true, filter: { name: id }, format: "json" }), dockerOutput.ps)).toMatchObject(
      [{ Names: id, State: "exited" }],
    );
    expect(await parsed(client.ps({ filter: { name: "no-such" }, format: "json" }), dockerOutput.ps)).toEqual([]);
    expect(await parsed(client.image.inspect({ images: BUSYBOX }), dockerOutput.images)).toMatchObject([
      { Id: container.Image },
    ]);

    const actions = [];
    const stream = client
      .events({ since, filter: { container: id, event: ["start", "die"] }, format: "json" })
      .stream();
    for await (const { text } of stream) {
      if (actions.push(dockerOutput.events({ stdout: text }).unwrap()[0].Action) === 2) break;
    }
    expect(actions).toEqual(["start", "die"]);
    expect((await stream.result).error.kind).toBe("aborted");
  });
});

describe("progress", () => {
  const client = docker.bind({ env });
  const context = (tail) => scratchFolder({ Dockerfile: `FROM ${BUSYBOX}\nRUN echo building ${tail}\n` });

  test("of BuildKit, good and bad", async () => {
    const { buildx } = client.bind({ env: { DOCKER_CONFIG: configWithBuildx() } });
    const build = (tail) =>
      events(
        buildx.build({ path: context(tail), progress: "plain", network: "none", noCache: true }),
        dockerOutput.buildProgress,
      );
    const { all } = await build("");
    const { id } = all.find(({ type, name }) => type === "step" && name.endsWith("RUN echo building"));
    expect(all).toEqual(
      expect.arrayContaining([
        { type: "log", id, text: "building" },
        { type: "done", id, cached: false },
      ]),
    );
    expect((await client.image.inspect({ images: all.find(({ type }) => type === "image").id }).run()).ok).toBe(true);

    const bad = await build("&& exit 7");
    expect(bad.all.find(({ type }) => type === "error").message).toContain("exit code: 7");
    expect(bad.result.error.kind).toBe("exit");
  });

  test("of the legacy builder, and of a pull by docker and by Compose", async () => {
    const registry = `127.0.0.1:${await freePort()}`;
    await done(
      client.run({
        name: "progress-registry",
        detach: true,
        publish: `${registry}:5000`,
        image: "homeport-lab/registry:2",
      }),
    );
    onTestFinished(() => client.rm({ containers: "progress-registry", force: true }).run());
    const image = `${registry}/app:1`;
    const built = await events(
      client.build({ path: context("> /new"), tag: image, network: "none" }),
      dockerOutput.buildProgress,
      { env: { DOCKER_BUILDKIT: "0" } },
    );
    expect(built.all.filter(({ type }) => type !== "log").map(({ type }) => type)).toEqual(["step", "step", "image"]);
    await expect.poll(async () => (await client.push({ name: image }).run()).ok, { timeout: 60_000 }).toBe(true);

    await done(client.rmi({ images: image }));
    const pulled = (await events(client.pull({ name: image }), dockerOutput.pullProgress)).all;
    expect(pulled).toContainEqual({ type: "layer", id: expect.any(String), status: "Pull complete" });
    expect(pulled.slice(-2)).toEqual([
      { type: "digest", digest: expect.stringMatching(/^sha256:/) },
      { type: "done", image, downloaded: true },
    ]);

    await done(client.rmi({ images: image }));
    const pull = compose.bind({ env }).pull().globals({ progress: "json", file: "-", projectName: "progress" });
    const { all } = await events(pull, composeOutput.pullProgress, {
      stdin: `services: { app: { image: "${image}" } }`,
    });
    expect(all).toContainEqual(expect.objectContaining({ type: "layer", status: "Pull complete" }));
    expect(all.at(-1)).toEqual({ type: "done", image });
  });
});

test.each(["compose 2.26", "compose 5.6"])("%s: ps and config", async (name) => {
  const projectName = `parsers-${name.replace(/\D/g, "")}`;
  const file = `services: { a: &idle { image: "${BUSYBOX}", init: true, command: sleep 1d, ports: ["127.0.0.1::80"] }, b: *idle }`;
  const client = compose.bind({
    program: program(name),
    env,
    cwd: scratchFolder({ "compose.yaml": file }),
    globals: { projectName },
  });
  onTestFinished(() => client.down().run());
  expect(await parsed(client.ps({ format: "json" }), composeOutput.ps)).toEqual([]);
  await done(client.up().detach());
  const containers = await parsed(client.ps({ format: "json" }), composeOutput.ps);
  expect(containers).toMatchObject(
    ["a", "b"].map((Service) => ({ Service, State: "running", Publishers: [{ TargetPort: 80 }] })),
  );
  expect((await parsed(client.config({ format: "json" }), composeOutput.config)).services.b).toMatchObject({
    command: ["sleep", "1d"],
    ports: [{ target: 80 }],
  });
  expect((await done(client.exec({ noTty: true, service: "a", command: "echo", args: ["-n", "hi"] }))).stdout).toBe(
    "hi",
  );
});

test("Podman's JSON", async () => {
  const folder = scratchFolder({ "image/file": "" });
  await succeed(["tar", "-cf", "image.tar", "-C", "image", "."], { cwd: folder });
  const places = {
    root: join(folder, "root"),
    runroot: join(folder, "run"),
    tmpdir: join(folder, "tmp"),
    networkConfigDir: join(folder, "net"),
  };
  const globals = {
    ...places,
    storageDriver: "vfs",
    runtime: "runc",
    cgroupManager: "cgroupfs",
    eventsBackend: "none",
  };
  const client = podman.bind({ program: program("podman"), env: quietEnvironment(), cwd: folder, globals });
  await done(client.import({ path: "image.tar", reference: "localhost/empty:1" }));
  await done(
    client.create({
      name: "one",
      label: { a: "b" },
      network: "none",
      pull: "never",
      image: "localhost/empty:1",
      command: "nothing",
    }),
  );
  await done(client.volume.create({ name: "data" }));

  expect(await parsed(client.ps({ all: true, format: "json" }), podmanOutput.ps)).toMatchObject([
    { Names: ["one"], State: "created", Labels: { a: "b" } },
  ]);
  expect(await parsed(client.container.inspect({ containers: "one" }), podmanOutput.containers)).toMatchObject([
    { Config: { Cmd: ["nothing"] } },
  ]);
  expect(await parsed(client.images({ format: "json" }), podmanOutput.images)).toMatchObject([
    { Names: ["localhost/empty:1"] },
  ]);
  expect(await parsed(client.volume.ls({ format: "json" }), podmanOutput.volumes)).toMatchObject([
    { Name: "data", Driver: "local" },
  ]);
  expect(await parsed(client.network.ls({ format: "json" }), podmanOutput.networks)).toMatchObject([
    { name: "podman", driver: "bridge" },
  ]);
  expect(await parsed(client.info({ format: "json" }), podmanOutput.info)).toMatchObject({
    store: { graphDriverName: "vfs" },
    version: { Version: "4.3.1" },
  });
});

test("Vagrant's machine-readable output", async () => {
  const Vagrantfile = `Vagrant.configure("2") do |config|
  %w[web db].each { |name| config.vm.define(name) { |machine| machine.vm.provider("docker") { |docker| docker.image = "none" } } }
end`;
  const cwd = scratchFolder({ Vagrantfile, "metadata.json": '{ "provider": "docker" }' });
  await succeed(["tar", "-czf", "empty.box", "metadata.json"], { cwd });
  const client = vagrant.bind({
    program: program("vagrant"),
    env: { ...env, ...quietEnvironment(), VAGRANT_DEFAULT_PROVIDER: "docker" },
    cwd,
    globals: { machineReadable: true, color: false },
  });
  const machines = await parsed(client.status(), vagrantOutput.status);
  expect(machines).toEqual(["web", "db"].map((name) => ({ name, provider: "docker", state: "not_created" })));
  await done(client.box.add({ name: "a,b", nameUrlOrPath: "./empty.box" }));
  expect(await parsed(client.box.list(), vagrantOutput.boxes)).toEqual([
    { name: "a,b", provider: "docker", version: "0" },
  ]);
});

test("Packer's machine-readable output", async () => {
  const template = {
    variables: { name: "" },
    builders: [{ type: "file", content: "hello", target: "{{user `name`}}" }],
  };
  const client = packer.bind({
    program: program("packer"),
    env: quietEnvironment(),
    cwd: scratchFolder({ "t.json": JSON.stringify(template) }),
  });
  const build = client.build({
    template: "t.json",
    machineReadable: true,
    color: false,
    var: { name: "a,b.txt" },
    onError: "abort",
  });
  expect(await parsed(build, packerOutput.artifacts)).toMatchObject([
    { build: "file", builderId: "packer.file", files: ["a,b.txt"] },
  ]);
});

describe("glab's JSON, from a stand-in for GitLab's API", () => {
  const project = { id: 7, name: "app", path_with_namespace: "team/app", default_branch: "main" };
  const ANSWERS = {
    projects: [project],
    "projects/team%2Fapp": project,
    "projects/team%2Fapp/pipelines": [{ id: 3, status: "success", ref: "main" }],
    "projects/team%2Fapp/issues": [{ id: 1, iid: 4, title: "Broken", state: "opened" }],
    "projects/team%2Fapp/merge_requests": [
      { id: 1, iid: 5, title: "Fix", source_branch: "fix", target_branch: "main" },
    ],
    "projects/team%2Fapp/variables": [{ key: "A", value: '}]["', masked: true }],
  };
  const server = createServer((request, response) => {
    const { pathname, searchParams } = new URL(request.url, "http://stand-in");
    const isFirstPage = pathname.endsWith("/paged") && !searchParams.has("page");
    const headers = isFirstPage ? { link: `<http://${request.headers.host}${pathname}?page=2>; rel="next"` } : {};
    const answer = pathname.endsWith("/paged")
      ? [{ id: isFirstPage ? 1 : 2 }]
      : ANSWERS[pathname.replace("/api/v4/", "")];
    response
      .writeHead(answer ? 200 : 404, { "content-type": "application/json", ...headers })
      .end(JSON.stringify(answer ?? {}));
  });
  let client;

  beforeAll(async () => {
    await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
    const quiet = quietEnvironment();
    const host = { api_host: `127.0.0.1:${server.address().port}`, api_protocol: "http", token: "for-tests" };
    writeFiles(quiet.GLAB_CONFIG_DIR, {
      "config.yml": JSON.stringify({ check_update: false, host: "127.0.0.1", hosts: { "127.0.0.1": host } }),
    });
    await succeed(["chmod", "600", join(quiet.GLAB_CONFIG_DIR, "config.yml")]);
    client = glab.bind({ program: program("glab"), env: { ...quiet, GITLAB_HOST: "127.0.0.1" }, cwd: quiet.HOME });
  });
  afterAll(() => server.close());

  test("lists and views", async () => {
    const options = { repo: "team/app", output: "json" };
    expect(
      await parsed(client.repo.view({ repository: "team/app", output: "json" }), glabOutput.project),
    ).toMatchObject(project);
    expect(await parsed(client.repo.list({ output: "json" }), glabOutput.projects)).toMatchObject([project]);
    expect(await parsed(client.ci.list(options), glabOutput.pipelines)).toMatchObject([{ id: 3, status: "success" }]);
    expect(await parsed(client.issue.list(options), glabOutput.issues)).toMatchObject([{ iid: 4, title: "Broken" }]);
    expect(await parsed(client.mr.list(options), glabOutput.mergeRequests)).toMatchObject([
      { iid: 5, source_branch: "fix" },
    ]);
    expect(await parsed(client.variable.list(options), glabOutput.variables)).toMatchObject([
      { key: "A", value: '}]["', masked: true },
    ]);
  });

  test("every page of an API call", async () => {
    expect(await parsed(client.api({ endpoint: "paged", paginate: true }), glabOutput.api("id"))).toEqual([
      { id: 1 },
      { id: 2 },
    ]);
  });
});

test("a short descriptor gives a typed client for a program that homeport does not ship", async () => {
  const cwd = scratchProject({
    "homeport.codegen.yaml": `tools:\n  runc: { program: ${program("runc")}, syntax: optparse }\n`,
  });
  await succeed([...HOMEPORT, "scrape", "runc"], { cwd });
  await succeed([...HOMEPORT, "generate", "--descriptions"], { cwd });
  const use = `import { readFileSync } from "node:fs";
import { runc } from "./generated/clients/runc.ts";
// @ts-expect-error
export const wrong = () => runc.spec({ rootles: true });
(await runc.spec({ bundle: ".", rootless: true }).run()).unwrap();
console.log(JSON.parse(readFileSync("config.json", "utf8")).linux.uidMappings.length, (await runc.detect()).unwrap().version);`;
  expect(await typeErrors({ "use.ts": use }, cwd)).toBe("");
  const jiti = join(cwd, "node_modules/homeport/node_modules/jiti/lib/jiti-cli.mjs");
  expect((await succeed([process.execPath, jiti, "use.ts"], { cwd })).stdout).toBe("1 1.1.5");
  expect(
    (await succeed(["grep", "-c", "rootless container", "generated/clients/runc.ts", "schemas/runc.json"], { cwd }))
      .stdout,
  ).toMatch(/runc\.ts:[1-9]\n.*runc\.json:0$/);
});

// The lab's Docker 28 copies nothing into or out of a container that has a mount under an absolute link, such as /var/run.
// Its Docker 26 does, and there homeport must leave every mount as it is written.
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { expect, inject, onTestFinished, test } from "vitest";
import { hasCurrentSettings } from "../../src/engine/compose/create.ts";
import { inputFor } from "../../src/engine/compose/service-file.ts";
import { serviceUnit } from "../../src/engine/units.ts";
import { deploy } from "../../src/operations/deploy.ts";
import { BUSYBOX } from "../support/deployment.ts";
import { deployment } from "../support/direct-deployment.ts";
import { scratchFolder } from "../support/scratch.ts";

const { env, docker: release } = inject("lab");
const hasFault = release === "28";
const SOCKET = `"${env.DOCKER_SOCKET}:/var/run/docker.sock:ro"`;
const targetsOf = async (stack, service) =>
  (await stack.inspect(service)).Mounts.map(({ Destination }) => Destination).sort();

/** Has Compose create a service's container and leaves it at that, as earlier releases did when the copy failed. */
async function createOnly(stack, name, values = {}) {
  const { orchestrator, plan } = await stack.context();
  const unit = { ...serviceUnit(plan, name, {}, stack.folder), values };
  const creation = { services: [name], existing: [], force: true };
  await orchestrator.engine.compose.create(inputFor([{ unit, staged: {} }]), creation);
}

test("a service with files and such mounts gets them all, and is what plain Compose would have made", async () => {
  const stack = deployment("linked");
  const write = (live, more = "") =>
    stack.write(`stack.with({ configs: { inline: { content: "inline" } } });
      const app = stack.service("app", (s) => idle(s).user("nobody").file("/token", stack.secret("token")).file("/var/run/own", "own")
        .volumes([${SOCKET}, "/anonymous"]).mount(stack.volume("locks"), "/var/lock/app/").join(stack.network("second"))${more});
      stack.liveFiles("live", app, { files: { "/etc/app/live": "${live}" } });
      stack.service("sidecar", (s) => idle(s).image("redis").networkMode("service:app").configs(["inline"]).volumes([${SOCKET}]));`);
  const look = 'test -S /var/run/docker.sock && stat -c "%U %a" /token && cat /var/run/own /etc/app/live';
  await write("one").up();
  expect(await stack.exec("app", "sh", "-c", look)).toBe("nobody 400\nownone");
  expect(await stack.exec("sidecar", "cat", "/inline")).toBe("inline");
  const folder = hasFault ? "" : "/var";
  expect(await targetsOf(stack, "app")).toEqual(
    ["/anonymous", `${folder}/run/docker.sock`, hasFault ? "/run/lock/app" : "/var/lock/app"].sort(),
  );
  const container = await stack.inspect("app");
  expect(container.Config.Hostname).toBe(container.Id.slice(0, 12));
  expect(container.NetworkSettings.Networks.linked_second.Aliases).toContain("app");
  expect(container.Mounts.find(({ Type }) => Type === "bind").RW).toBe(false);
  const { orchestrator, plan } = await stack.context();
  const values = Object.fromEntries(Object.keys(plan.services.app.variables).map((name) => [name, ""]));
  const unit = { ...serviceUnit(plan, "app", {}, stack.folder), values };
  expect(await hasCurrentSettings(orchestrator.engine, unit, [container])).toBe(true);

  expect(await stack.startedBy(() => write("two").up())).toEqual([]);
  await stack.docker(["exec", "--user=0", stack.container("app"), "sh", "-c", "echo kept > /anonymous/note"]);
  await write("two", '.environment({ NEW: "1" })').up();
  expect(await stack.exec("app", "cat", "/etc/app/live", "/anonymous/note")).toBe("twokept");
  expect(await stack.pending()).toEqual([]);
});

test("where the mount cannot be moved, the files are mounted too, and live files are refused", async () => {
  const stack = deployment("unmovable");
  const context = scratchFolder({ Dockerfile: `FROM ${BUSYBOX}\nVOLUME /var/run/app\n` });
  await stack.docker(["build", "--quiet", "--tag=unmovable:1", context]);
  const write = (text, more = "") =>
    stack.write(
      `const app = stack.service("app", (s) => idle(s).image("unmovable:1").user("nobody").file("/note", "${text}")); ${more}`,
    );
  await write("one").up();
  await stack.docker(["exec", "--user=0", stack.container("app"), "sh", "-c", "echo kept > /var/run/app/data"]);
  await write("two").up();
  expect(await stack.exec("app", "cat", "/note", "/var/run/app/data")).toBe("twokept");
  expect(await targetsOf(stack, "app")).toEqual([...(hasFault ? ["/note"] : []), "/var/run/app"]);
  if (!hasFault) return;

  expect(await write("two", 'stack.liveFiles("live", app, { files: { "/live": "" } });').failureOf(deploy)).toMatch(
    /cannot copy files into app, whose mount at \/var\/run\/app lies under a link.*rolled back/s,
  );
  expect(await stack.exec("app", "cat", "/note", "/var/run/app/data")).toBe("twokept");
});

test("a container that ran before its engine had the fault keeps running, and takes live files", async () => {
  const stack = deployment("relinked");
  const write = (live) =>
    stack.write(`const app = stack.service("app", (s) => idle(s).user("nobody").file("/note", "note").volumes([${SOCKET}]));
      stack.liveFiles("live", app, { files: { "/live": "${live}" } });`);
  await write("one").up();
  await createOnly(stack, "app");
  await stack.docker(["start", stack.container("app")]);
  await stack.docker([
    "exec",
    "--user=0",
    stack.container("app"),
    "sh",
    "-c",
    "printf note > /note; printf one > /live",
  ]);
  expect(await targetsOf(stack, "app")).toEqual(["/var/run/docker.sock"]);

  expect(await stack.pending()).toEqual([]);
  expect(await stack.startedBy(() => write("two").up())).toEqual([]);
  expect(await stack.exec("app", "sh", "-c", "cat /live; stat -c ' %U' /live")).toBe("two nobody");

  await stack.docker(["stop", stack.container("app")]);
  await stack.up();
  expect(await stack.exec("app", "cat", "/note", "/live")).toBe("notetwo");
});

test("a shared Postgres that an earlier release could not start blocks nothing, and its data is still guarded", async () => {
  const stack = deployment("left-behind");
  const write = (version) => stack.write(`stack.add(postgres({ version: ${version}, shared: true }));`);
  await write(17).up();
  await createOnly(stack, "postgres");
  expect((await stack.status()).services[0]).toMatchObject({ name: "postgres", state: "created" });
  expect(await write(15).failureOf(deploy)).toContain("holds version 17");
  await write(17).up();
  expect((await stack.status()).ok).toBe(true);
});

test("all that works on an engine with no socket", async () => {
  const relay = createServer({ allowHalfOpen: true }, (client) => {
    const engine = connect({ path: env.DOCKER_SOCKET, allowHalfOpen: true });
    client.on("error", () => engine.destroy()).pipe(engine);
    engine.on("error", () => client.destroy()).pipe(client);
  });
  await once(relay.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void relay.close());
  const stack = deployment("over-tcp", { env: { DOCKER_HOST: `tcp://127.0.0.1:${relay.address().port}` } });
  await stack.write(`stack.service("app", (s) => idle(s).file("/note", "note").volumes([${SOCKET}]));`).up();
  expect(await stack.exec("app", "sh", "-c", "test -S /var/run/docker.sock && cat /note")).toBe("note");
});

import { expect, test, vi } from "vitest";
import { startContainers } from "../../../src/engine/compose/start.ts";
import { Engine } from "../../../src/engine/docker/engine.ts";
import { imageIds, inspectImage } from "../../../src/engine/docker/images.ts";
import { Records, volumeCarrier } from "../../../src/engine/docker/records.ts";
import { BUSYBOX } from "../../support/deployment.ts";
import { deployment } from "../../support/direct-deployment.ts";

test("the engine's socket gives the same answers as Docker's client, which stands in when the socket is silent", async () => {
  const stack = deployment("asked");
  await stack
    .write('stack.service("app", (s) => idle(s).without("healthcheck").mount(stack.volume("data"), "/data"));')
    .up();
  const answersOf = async (engine) => ({
    listed: (await engine.listContainers()).filter(({ project }) => project === "asked"),
    containers: await engine.containersOf("asked"),
    networks: (await engine.networks()).flatMap(({ Name, Id, Labels, Containers }) =>
      Name === "asked_default" ? [Id, Labels, Containers] : [],
    ),
    volumes: (await engine.volumes()).filter(({ Name }) => Name === "asked_data"),
    named: await engine.volumesNamed(["asked_data", "asked_none"]),
    records: await new Records(engine, volumeCarrier(engine)).list("asked"),
    images: [
      await imageIds(engine, [BUSYBOX]),
      await imageIds(engine, ["none", BUSYBOX]),
      (await inspectImage(engine, BUSYBOX)).Config,
    ],
    identity: [await engine.identity(), (await engine.clock()).utcOffset],
  });
  const direct = new Engine(stack.folder, { url: stack.env.DOCKER_HOST, env: {} });
  const silent = new Engine(stack.folder, { url: "unix:///nowhere", env: {} });
  expect([await direct.socket.ask("/version"), await silent.socket.ask("/version")]).toEqual([
    expect.any(Object),
    undefined,
  ]);
  const answers = await answersOf(direct);
  expect(Object.values(answers).map(({ length }) => length)).not.toContain(0);
  expect(await answersOf(silent)).toEqual(answers);
});

test.each(["directly", "through the client"])("records are kept and containers are started %s", async (way) => {
  const stack = deployment(`changed-${way.split(" ")[0]}`);
  await stack.write('stack.service("app", (s) => idle(s));').up();
  const engine = new Engine(stack.folder, {
    url: way === "directly" ? stack.env.DOCKER_HOST : "unix:///nowhere",
    env: {},
  });
  const client = vi.spyOn(engine, "run");
  const records = new Records(engine, volumeCarrier(engine));
  const data = { text: 'a "quoted", odd=value' };
  const name = await records.add(`${stack.name}-other`, "run", data);
  expect(client).toHaveBeenCalledTimes(way === "directly" ? 0 : 1);
  expect(await records.list(`${stack.name}-other`)).toEqual([{ name, kind: "run", data }]);
  await records.remove([name, name]);
  expect(await records.list(`${stack.name}-other`)).toEqual([]);

  await stack.docker(["stop", stack.container("app")]);
  const containers = await engine.containersOf(stack.name);
  await startContainers(engine, "app", containers);
  await startContainers(engine, "app", containers);
  expect((await stack.inspect("app")).State.Status).toBe("running");
  await expect(startContainers(engine, "app", [{ Id: "gone" }])).rejects.toThrow(
    /app could not be started.*No such container/s,
  );
});

import { defineStack } from "homeport";
import { describe, expect, test } from "vitest";
import { isRemote } from "../../src/engine/docker/destination.ts";
import { isSameImage } from "../../src/engine/docker/images.ts";
import { meets } from "../../src/engine/swarm/placement.ts";
import { buildPlan } from "../../src/stack/plan/build-plan.ts";
import { scratchFolder } from "../support/scratch.ts";

const build = (file, options, files = {}) =>
  buildPlan(
    defineStack("p", (stack) => stack.with(file), { defaults: {} }),
    { ...options, folder: scratchFolder(files) },
  );
const onSwarm = (service, more = {}) =>
  build({ services: { a: { image: "a", ...service } }, ...more }, { swarm: true });

describe("for a remote engine", () => {
  const file = (path) => ({
    services: { a: { image: "a", configs: [{ source: "c", target: "/etc/c", mode: "0440", uid: "7" }] } },
    configs: { c: { file: path } },
  });

  test("a config with a relative path is delivered byte for byte, and one with an absolute path is the host's", () => {
    const { spec, files } = build(file("./c"), { remote: true }, { c: "\ufeff$a\r\n" }).unwrap().services.a;
    expect([spec.configs, files]).toEqual([
      undefined,
      { "/etc/c": { content: "\ufeff$a\r\n", mode: 0o440, owner: "7:0" } },
    ]);
    expect(build(file("/srv/c"), { remote: true }).unwrap().services.a.files).toEqual({});
  });

  test.each([
    [{}, "there is no such file"],
    [{ c: Buffer.from([0xff, 0]) }, "this is not UTF-8 text"],
  ])("one that cannot be sent is a mistake", (files, message) => {
    expect(build(file("./c"), { remote: true }, files).error.message).toContain(message);
  });

  test.each([
    ["ssh://a", true],
    ["tcp://10.0.0.2:2376", true],
    ["tcp://localhost.example.org", true],
    ["tcp://127.0.0.1:2375", false],
    ["unix:///run/docker.sock", false],
  ])("%s is another machine: %s", (url, expected) => expect(isRemote(url)).toBe(expected));
});

describe("for Swarm", () => {
  test("limits, memory mounts and the restart policy are put in its terms, and the rest is named", () => {
    const plan = onSwarm({
      mem_limit: "1g",
      cpus: 0.5,
      shm_size: "2m",
      restart: "on-failure:3",
      privileged: true,
      tmpfs: "/t:mode=1777",
    }).unwrap();
    expect(plan.services.a.spec).toMatchObject({
      deploy: {
        resources: { limits: { cpus: "0.5", memory: "1g" } },
        restart_policy: { condition: "on-failure", max_attempts: "3" },
      },
      volumes: [{ target: "/t" }, { target: "/dev/shm", tmpfs: { size: 2097152 } }],
    });
    expect(plan.warnings.map(({ message }) => message)).toEqual([
      "for a, Swarm ignores privileged",
      "for a, Swarm ignores options of tmpfs mounts other than size",
    ]);
  });

  test.each([
    [{}, undefined, "start-first"],
    [{ volumes: ["data:/d"] }, ["node.labels.homeport.volume.p_data==true"], "stop-first"],
    [{ volumes: ["share:/d"] }, undefined, "start-first"],
    [{ ports: ["80:80"] }, ["node.labels.homeport.home.p==true"], "stop-first"],
    [
      { volumes: ["/srv:/d:ro"], deploy: { placement: { constraints: ["node.role==worker"] } } },
      ["node.role==worker"],
      "start-first",
    ],
  ])("a service with %j is kept to %j, and updated %s", (service, constraints, order) => {
    const define = (stack) => {
      stack.volume("data");
      stack.volume("share", { shared: true, driver_opts: { type: "nfs", device: ":/s" } });
      stack.service("a", { image: "a", ...service });
    };
    const { deploy } = buildPlan(defineStack("p", define), { swarm: true }).unwrap().services.a.spec;
    expect([deploy.placement?.constraints, deploy.update_config.order]).toEqual([constraints, order]);
  });

  test("volumes that services share a mount of go to one node, which meets the constraints of them all", () => {
    const on = (constraint) => ({ placement: { constraints: [constraint] } });
    const services = {
      a: { image: "a", volumes: ["x:/x", "y:/y"], deploy: on("a==1") },
      b: { image: "b", volumes: ["y:/y:ro", "z:/z"], deploy: on("b==1") },
    };
    const { volumes } = build({ services, volumes: { x: {}, y: {}, z: {} } }, { swarm: true }).unwrap();
    expect(volumes.x.placement).toEqual({ constraints: ["a==1", "b==1"], together: ["p_x", "p_y", "p_z"] });
  });

  test("replicas that would write to one volume are refused", () => {
    const define = (stack) =>
      stack.service("a", (s) => s.image("a").mount(stack.volume("d"), "/d").deploy({ replicas: 2 }));
    expect(buildPlan(defineStack("p", define), { swarm: true }).error.message).toMatch(/volume d|"d"/);
  });

  test.each([
    ["node.role == Worker", true],
    ["node.hostname!=box", false],
    ["node.labels.disk==ssd", true],
    ["node.labels.gpu!=true", true],
    ["engine.labels.disk==ssd", false],
  ])("a node meets %s: %s", (constraint, expected) => {
    const Description = { Hostname: "box", Platform: {}, Engine: {} };
    expect(meets({ Spec: { Role: "worker", Labels: { disk: "ssd" } }, Description, Status: {} }, constraint)).toBe(
      expected,
    );
  });
});

test.each([
  ["redis", "docker.io/library/redis:latest", true],
  ["redis:8", "redis:8@sha256:1", true],
  ["redis@sha256:1", "redis@sha256:2", false],
  ["redis:8", "redis:7", false],
  ["mirror.lan/redis", "redis", false],
])("%s and %s are one image: %s", (a, b, expected) => expect(isSameImage(a, b)).toBe(expected));

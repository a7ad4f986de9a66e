import fc from "fast-check";
import { composeFile, interpolated, renderCompose } from "homeport/compose";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { evaluate, parseTemplate } from "../../src/documents/compose/interpolate.ts";
import { anyText } from "../support/arbitraries.ts";

const built = (define) => composeFile().volume("d").service("web", define).build().unwrap().services.web;
const mistakes = (builder, target) =>
  builder.build(target).match({
    ok: () => [],
    err: ({ problems }) => problems.map(({ message, hint }) => [message, hint].filter(Boolean).join(" | ")),
  });

describe("short forms become long ones", () => {
  test.each([
    [80, [{ target: 80 }]],
    ["9022:22", [{ published: "9022", target: 22 }]],
    ["127.0.0.1:53:53/udp", [{ host_ip: "127.0.0.1", published: "53", target: 53, protocol: "udp" }]],
    ["127.0.0.1::80", [{ host_ip: "127.0.0.1", target: 80 }]],
    ["[::1]:80:80", [{ host_ip: "::1", published: "80", target: 80 }]],
    ["8000-8009:80", [{ published: "8000-8009", target: 80 }]],
  ])("the port %s", (port, expected) => {
    expect(built({ ports: [port] }).ports).toEqual(
      expected.map((one) => ({ mode: "ingress", protocol: "tcp", ...one })),
    );
  });

  test.each([
    ["d:/d", { type: "volume", source: "d", target: "/d", volume: {} }],
    ["/anonymous", { type: "volume", target: "/anonymous", volume: {} }],
    ["d:/d:ro,nocopy", { type: "volume", source: "d", target: "/d", read_only: true, volume: { nocopy: true } }],
    ["./a:/a:z", { type: "bind", source: "./a", target: "/a", bind: { create_host_path: true, selinux: "z" } }],
  ])("the mount %s", (mount, expected) => {
    expect(built({ volumes: [mount] }).volumes).toEqual([expected]);
  });

  test("a list of variables", () => {
    expect(built({ environment: ["A=b=c", "EMPTY=", "INHERITED"] }).environment).toEqual({
      A: "b=c",
      EMPTY: "",
      INHERITED: null,
    });
  });
});

describe("the builder", () => {
  test("merges maps, adds to lists, and replaces commands and mounts at the same place", () => {
    const service = built((s) =>
      s
        .environment(["A=1", "B=1"])
        .environment({ B: "2" })
        .capAdd(["X"])
        .capAdd(["Y", "X"])
        .command(["a"])
        .command(["b"])
        .volumes(["d:/d"])
        .volumes(["d:/d:ro"]),
    );
    expect(service).toEqual({
      environment: { A: "1", B: "2" },
      cap_add: ["X", "Y"],
      command: ["b"],
      volumes: [{ type: "volume", source: "d", target: "/d", read_only: true, volume: {} }],
    });
  });

  test("never changes", () => {
    const base = composeFile().service("web", (s) => {
      s.user("ignored");
      return s.image("a");
    });
    base.service("web", { image: "b" }).volume("v");
    expect(base.build().unwrap()).toEqual({ services: { web: { image: "a" } } });
  });

  test("drops a setting with without, and passes a newer one on with unchecked", () => {
    expect(built((s) => s.user("a").without("user").unchecked({ from_the_future: "$1" }))).toEqual({
      from_the_future: "$$1",
    });
  });

  test("gathers every mistake with its path", () => {
    const file = composeFile({ volumes: { data: { drivr: "x" } } }).service("web", (s) =>
      s
        .enviroment({})
        .ports(["80:http", "70000:80"])
        .healthcheck({ interval: "10", test: ["curl"] })
        .restart("allways")
        .cgroup("hots")
        .cpuPercent(200)
        .init(1)
        .volumes(["dta:/d"]),
    );
    expect(mistakes(file)).toEqual([
      'volumes.data.drivr is not a known setting | Did you mean "driver"?',
      'services.web.enviroment is not a known setting | Did you mean "environment"?',
      'services.web.ports[0] must be a port such as "8080:80" or "127.0.0.1:53:53/udp", not "80:http"',
      'services.web.ports[1] must be a port such as "8080:80" or "127.0.0.1:53:53/udp", not "70000:80"',
      'services.web.healthcheck.interval must be a duration such as "10s", not "10"',
      'services.web.healthcheck.test[0] must be "CMD", "CMD-SHELL" or "NONE", not "curl"',
      'services.web.restart must be "no", "always", "unless-stopped" or "on-failure", not "allways"',
      'services.web.cgroup must be one of "host", "private", not "hots" | Did you mean "host"?',
      "services.web.cpu_percent must be <= 100, not 200",
      "services.web.init must be true or false or a string, not 1",
      'services.web.volumes names the volume "dta", which does not exist | Did you mean "data"?',
    ]);
  });

  test("names a setting that the target version lacks, with the version that has it", () => {
    const file = composeFile().service("web", { post_start: [{ command: "true" }] });
    expect(mistakes(file, { version: "2.26.1" })).toEqual([
      "services.web.post_start needs version 2.30.0 or later of the Compose file; the target is 2.26.1",
    ]);
    expect(mistakes(file, { version: "2.30" })).toEqual([]);
    expect(mistakes(file, { version: "9.0.0" })).toEqual([]);
  });

  test("refuses data that holds itself", () => {
    const labels = {};
    labels.self = labels;
    expect(() => composeFile().service("web", { labels }).build()).toThrow(
      "nested more than 64 levels deep, or holds itself",
    );
  });
});

describe("rendering", () => {
  test("text is literal unless interpolation is asked for", () => {
    fc.assert(
      fc.property(anyText, (value) => {
        const file = composeFile().service("web", { image: interpolated("a:${TAG:-1}"), environment: { A: value } });
        const { image, environment } = parse(renderCompose(file.build().unwrap()), { version: "1.1" }).services.web;
        const read = (template) =>
          evaluate(
            parseTemplate(template),
            () => undefined,
            () => "",
          );
        expect([read(image), read(environment.A)]).toEqual(["a:1", value]);
      }),
    );
  });

  test("does not depend on the order in which things were said", () => {
    const one = composeFile()
      .service("b", (s) => s.user("u").image("i"))
      .service("a", { image: "i" });
    const other = composeFile()
      .service("a", { image: "i" })
      .service("b", (s) => s.image("i").user("u"));
    expect(renderCompose(one.build().unwrap())).toBe(
      "services:\n  a:\n    image: i\n  b:\n    image: i\n    user: u\n",
    );
    expect(renderCompose(other.build().unwrap())).toBe(renderCompose(one.build().unwrap()));
  });
});

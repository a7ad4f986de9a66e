import fc from "fast-check";
import { compose } from "homeport/clients/compose";
import { composeV1 } from "homeport/clients/compose-v1";
import { docker } from "homeport/clients/docker";
import { glab } from "homeport/clients/glab";
import { packer } from "homeport/clients/packer";
import { podman } from "homeport/clients/podman";
import { vagrant } from "homeport/clients/vagrant";
import { describe, expect, test } from "vitest";
import { anyText } from "../support/arbitraries.ts";

describe("a command's arguments", () => {
  test.each([
    [
      "global flags come first",
      docker.container.ls({ all: true }).globals({ context: "nas" }),
      "--context=nas container ls --all",
    ],
    [
      "and before a plugin",
      docker
        .bind({ globals: { debug: true } })
        .buildx.ls()
        .globals({ builder: "b" }),
      "--debug buildx --builder=b ls",
    ],
    ["false differs from unset", docker.run({ rm: undefined, sigProxy: false, image: "a" }), "run --sig-proxy=false a"],
    [
      "a list repeats its flag",
      docker.run({ publish: ["1:1", "2:2"], image: "a" }),
      "run --publish=1:1 --publish=2:2 a",
    ],
    [
      "so do pairs",
      docker.ps({ filter: { label: ["a", "b=c"], exited: 0, name: undefined } }),
      "ps --filter=label=a --filter=label=b=c --filter=exited=0",
    ],
    [
      "a positional that looks like a flag",
      docker.exec({ container: "c", command: "ls", args: ["-l"] }),
      "exec -- c ls -l",
    ],
    ["a lone dash is no flag", docker.cp({ srcPath: "-", destPath: "c:/" }), "cp - c:/"],
    [
      "a flag that was respelt uses its letter",
      compose.exec({ noTty: true, service: "s", command: "c" }),
      "exec -T s c",
    ],
    ["a flag newer than the catalog", compose.up({ services: "a" }).unchecked("--future=1"), "up --future=1 a"],
    ["Vagrant negates with --no-", vagrant.up({ provision: false }), "up --no-provision"],
    ["and passes words on after --", vagrant.ssh({ name: "web", passedOn: ["-A"] }), "ssh web -- -A"],
    [
      "Packer has one dash",
      packer.build({ color: false, var: { a: "b" }, template: "t" }),
      "build -color=false -var=a=b t",
    ],
    [
      "docopt has no false, and no = after a letter",
      composeV1.run({ detach: false, e: { A: "b" }, service: "s" }),
      "run -eA=b s",
    ],
    ["glab's groups nest", glab.cluster.agent.token.list({ agentId: "1" }), "cluster agent token list 1"],
  ])("%s", (_, command, expected) => {
    expect(command.toArguments().join(" ")).toBe(expected);
  });

  test("any text stays one value", () => {
    fc.assert(
      fc.property(
        anyText.filter((text) => !text.includes("\0")),
        (text) => {
          const words = docker.container.exec({ user: text, container: text, command: "c" }).toArguments();
          expect(words.slice(2)).toEqual([`--user=${text}`, ...(/^-./s.test(text) ? ["--"] : []), text, "c"]);
        },
      ),
    );
  });

  test.each([
    [() => docker.ps({ al: true }), 'docker ps: there is no option "al"\n  Did you mean "all"?'],
    [() => docker.ps({ last: "3" }), '"last" takes a whole number'],
    [() => docker.run({ healthInterval: "5", image: "a" }), '"healthInterval" takes a duration such as 1m30s'],
    [() => docker.exec().command("ls"), '"container" is required'],
    [() => docker.ps({ format: "a\0" }), "cannot hold a NUL"],
    [() => vagrant.ssh({ name: "-x" }), 'cannot start with "-"'],
  ])("are refused if the types would refuse them: %s", (make, message) => {
    expect(() => make().toArguments()).toThrow(message);
  });
});

test("the options object and the fluent builder make the same command, and neither ever changes", () => {
  const options = { services: ["a"], detach: true, waitTimeout: 5 };
  const command = compose.up(options);
  const start = compose.up();
  options.services.push("b");
  expect(start.detach().waitTimeout(5).services(["a"]).toArguments()).toEqual(command.toArguments());
  expect(command.detach(undefined).with({ services: "a b" }).toString()).toBe(
    "docker compose up --wait-timeout=5 'a b'",
  );
  expect(start.toArguments()).toEqual(["up"]);
});

describe("a guard that is told the version", () => {
  const verdict = async (version) =>
    (await compose.bind({ version, program: "not-installed" }).up({ waitTimeout: 1 }).run()).error;

  test("refuses before anything is started", async () => {
    expect(await verdict("v2.16.0-desktop.1")).toMatchObject({
      kind: "unsupported",
      message: "`compose up --wait-timeout` needs version 2.17.0 or later; found 2.16.0",
    });
  });

  test.each(["2.17", "99.0.0", null])("lets %s pass", async (version) => {
    expect((await verdict(version)).kind).toBe("not-found");
  });
});

test.each([
  ["docker", docker, 200],
  ["compose", compose, 45],
  ["glab", glab, 285],
  ["podman", podman, 220],
])("the %s client has all its commands", (_, client, least) => {
  const size = (node) =>
    Object.entries(node).reduce(
      (sum, [key, child]) => (["bind", "detect"].includes(key) ? sum : sum + 1 + size(child)),
      0,
    );
  expect(size(client)).toBeGreaterThanOrEqual(least);
});

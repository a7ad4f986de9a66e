// Holds each client against the help of the real program. The help is read here by other means than the scraper's.
import { compose } from "homeport/clients/compose";
import { composeV1 } from "homeport/clients/compose-v1";
import { docker } from "homeport/clients/docker";
import { glab } from "homeport/clients/glab";
import { packer } from "homeport/clients/packer";
import { podman } from "homeport/clients/podman";
import { podmanCompose } from "homeport/clients/podman-compose";
import { restic } from "homeport/clients/restic";
import { vagrant } from "homeport/clients/vagrant";
import { describe, expect, test } from "vitest";
import { camelCase } from "../../src/core/names.ts";
import { configWithBuildx, program, quietEnvironment } from "../support/programs.ts";
import { run } from "../support/run.ts";
import { scratchFolder } from "../support/scratch.ts";

function readHelp(text) {
  const listings = text.split(/^(?=\S)/m).filter((section) => /^[^\n]*commands?( are)?:?\n/i.test(section));
  const commands = listings.flatMap((section) =>
    [...section.matchAll(/^ {2,5}([a-z][\w-]*)(?::| |$)/gm)].map(([, name]) => name),
  );
  const options = text.replace(/^(Examples?:|EXAMPLES|usage: )[\s\S]*?(?=^\S)/gm, "");
  const heads = [...options.matchAll(/^ {2,8}(-\S+(?: \S+)?(?:,? -\S+)*)/gm)].map(([, head]) =>
    head.replace("[no-]", ""),
  );
  const flags = heads.flatMap(
    (head) => head.match(/(?<=^| )--?[A-Za-z][\w-]+/)?.[0] ?? head.match(/^-[A-Za-z]\b/) ?? [],
  );
  return { commands: commands.filter((name) => name !== "help"), flags: flags.filter((flag) => flag !== "--help") };
}

/** The command with this flag set, as its own or else as a global one, to whichever kind of value it takes. */
function withFlag(command, flag, isGlobal) {
  const key = flag.length === 2 ? flag[1] : camelCase(flag);
  for (const set of isGlobal ? [command.globals] : [command.with, command.globals]) {
    for (const value of [true, "text", 1, "1s"]) {
      try {
        set({ [key]: value }).toArguments();
        return set({ [key]: value });
      } catch {}
    }
  }
  return undefined;
}

/** A program in Python or Ruby takes seconds to start. Unless LAB_HELP is `all`, only every eighth command's own help is read. */
const SLOW = { readsEvery: process.env.LAB_HELP === "all" ? 1 : 8 };

async function walk(client, argv, env, { unlisted = [], readsEvery = 1 } = {}) {
  const seen = { commands: 0, flags: 0, faults: [] };
  const judge = async (title, command) => {
    const verdict = await command?.supported();
    if (!verdict?.ok) seen.faults.push(`${title}: ${verdict?.error.message ?? "missing"}`);
  };
  const visit = async (path, isRead = true) => {
    const { commands, flags } = readHelp(isRead ? (await run([...argv, ...path, "--help"], { env })).all : "");
    // Global flags are tried on the first command.
    const make = (path.length > 0 ? path : commands.slice(0, 1)).reduce(
      (node, word) => node?.[camelCase(word)],
      client,
    );
    await judge(path.join(" "), make?.());
    for (const flag of make ? flags : []) {
      await judge([...path, flag].join(" "), withFlag(make(), flag, path.length === 0));
    }
    seen.commands += Number(path.length > 0);
    seen.flags += flags.length;
    const names = [...new Set([...commands, ...(path.length > 0 ? [] : unlisted)])];
    for (const [index, name] of names.entries()) await visit([...path, name], index % readsEvery === 0);
  };
  await visit([]);
  return seen;
}

describe.concurrent("no command or flag is missing, or wrongly refused", () => {
  test.for([
    ["docker 26", docker, /^26\./, 50, 50, SLOW],
    ["docker 28", docker, /^2[89]\./, 150, 1000],
    ["compose 2.26", compose, /^2\.26\.1$/, 28, 150],
    ["compose 5.6", compose, /^5\.6\.1$/, 37, 230],
    ["compose 1.29", composeV1, /^1\.29\.2$/, 23, 15, SLOW],
    ["glab", glab, /^1\.53\.0$/, 150, 450],
    ["podman", podman, /^4\.3\.1$/, 180, 1500],
    ["podman-compose", podmanCompose, /^1\.6\.0$/, 20, 15, SLOW],
    ["restic", restic, /^0\.18\./, 30, 400],
    ["packer", packer, /^1\.6\.6$/, 8, 20],
  ])("%s", async ([name, client, version, leastCommands, leastFlags, options], { expect }) => {
    const env = quietEnvironment();
    const bound = client.bind({ program: program(name), env });
    expect((await bound.detect()).unwrap().version).toMatch(version);
    const { commands, flags, faults } = await walk(bound, [program(name)], env, options);
    expect(faults).toEqual([]);
    expect(commands).toBeGreaterThanOrEqual(leastCommands);
    expect(flags).toBeGreaterThanOrEqual(leastFlags);
  });

  test("buildx, through docker", async ({ expect }) => {
    const env = { DOCKER_CONFIG: configWithBuildx() };
    const { buildx } = docker.bind({ program: program("docker 26"), env });
    expect((await buildx.detect()).unwrap().version).toBe("0.13.1");
    const { commands, faults } = await walk(buildx, [program("docker 26"), "buildx"], env);
    expect(faults).toEqual([]);
    expect(commands).toBeGreaterThanOrEqual(14);
  });

  test("vagrant, with the commands that its help leaves out", async ({ expect }) => {
    const env = quietEnvironment();
    const listed = (await run([program("vagrant"), "list-commands"], { env })).stdout.match(/^[a-z-]+(?= {2})/gm);
    const unlisted = listed.filter((name) => !["help", "serve"].includes(name));
    const client = vagrant.bind({ program: program("vagrant"), env });
    expect(client.serve).toBeTypeOf("function");
    // `serve` would start a server, whatever follows it.
    const argv = ["sh", "-c", '[ "$1" = serve ] || exec "$0" "$@"', program("vagrant")];
    const { commands, faults } = await walk(client, argv, env, { unlisted, ...SLOW });
    expect(faults).toEqual([]);
    expect(commands).toBeGreaterThanOrEqual(28);
  });
});

describe("guards", () => {
  const bound = (client, name, more) => client.bind({ program: program(name), env: quietEnvironment(), ...more });

  test("refuse what the installed version lacks, with the version needed and the one found", async () => {
    const old = bound(compose, "compose 2.26");
    expect((await old.up({ menu: false, yes: true }).run()).error).toMatchObject({
      kind: "unsupported",
      found: "2.26.1",
    });
    expect((await old.volumes().run()).error.message).toBe(
      "`compose volumes` needs version 2.38.0 or later; found 2.26.1",
    );
    expect((await bound(docker, "docker 26").container.stop({ containers: "a", timeout: 1 }).run()).error.message).toBe(
      "`docker container stop --timeout` needs version 28.0.0 or later; found 26.1.5",
    );
  });

  test("let through what the catalog doubts and the program has, even hidden from its help", async () => {
    const podman4 = bound(podman, "podman");
    expect(
      (await podman4.bind({ version: "4.3.1", program: "not-installed" }).run({ net: "host" }).supported()).ok,
    ).toBe(false);
    expect((await podman4.run({ net: "host" }).supported()).ok).toBe(true);
  });

  test("on Compose 1 warn once, run what it can do, and refuse the rest by name", async () => {
    const warnings = [];
    const legacy = bound(compose, "compose 1.29", { onWarning: (message) => warnings.push(message) });
    const config = legacy.config({ services: true, quiet: false }).globals({ file: "-", projectName: "p" });
    expect((await config.run({ stdin: "services: { web: { image: a } }" })).unwrap().stdout).toBe("web\n");
    expect((await legacy.up({ wait: true }).run()).error.message).toBe(
      "`compose up --wait` needs version 2.3.3 or later; found 1.29.2",
    );
    expect((await legacy.ls().run()).error.message).toBe("`compose ls` needs version 2.0.0 or later; found 1.29.2");
    expect(warnings).toEqual([expect.stringContaining("found compose 1.29.2. Compose 1 has had no fixes")]);
  });

  test("prefer the plugin to docker-compose, and fall back on it", async () => {
    const folder = (name) => program(name).replace(/\/[^/]+$/, "");
    const PATH = [folder("docker 26"), folder("compose 1.29"), "/usr/bin:/bin"].join(":");
    const versionWith = async (DOCKER_CONFIG) =>
      (await compose.bind({ env: { PATH, DOCKER_CONFIG } }).detect()).unwrap().version;
    expect(await versionWith(`${folder("compose 5.6")}/..`)).toBe("5.6.1");
    // A plugin that does not work hides any that the machine has.
    expect(await versionWith(scratchFolder({ "cli-plugins/docker-compose": "" }))).toBe("1.29.2");
  });
});

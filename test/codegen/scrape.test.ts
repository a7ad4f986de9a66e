import { existsSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import { pack } from "tar-stream";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { homeportIn } from "../support/in-process.ts";
import { scratchFolder, writeFiles } from "../support/scratch.ts";

/** A made-up program in Cobra's layout. */
const kettle = (version, flags) => `case "$1" in
--version) echo "kettle version ${version}";;
boil) printf '%s\\n' 'Usage:' '  kettle boil [flags] LITRES' '' 'Flags:' ${flags.map((flag) => `'${flag}'`).join(" ")};;
*) printf '%s\\n' 'Usage:' '  kettle [command]' '' 'Available Commands:' '  boil   Heats water' '  help   Help' '  ghost  Prints this again';;
esac`;

describe("from an installed program", () => {
  test("a flag that left and came back, and one whose type changed", async () => {
    const folder = scratchFolder({ "homeport.codegen.yaml": "tools: { kettle: { program: [sh, kettle.sh] } }" });
    const homeport = homeportIn(folder);
    const releases = {
      "3.0.0": ["  -w, --whistle       Whistles", '      --heat string   How hot (low|high) (default "low")'],
      "1.0.0": ["  -w, --whistle   Whistles", "      --heat      Heats"],
      "2.0.0+deb1": ["      --heat   Heats"],
    };
    for (const [version, flags] of Object.entries(releases)) {
      writeFiles(folder, { "kettle.sh": kettle(version, flags) });
      expect((await homeport("scrape", "kettle")).exitCode).toBe(0);
    }
    expect((await homeport("explain", "kettle", "boil", "-w")).stdout).toMatch(/versions +other than 2\.0\.0\n/);
    expect((await homeport("explain", "kettle", "boil", "--heat")).stdout).toMatch(
      /type +string; boolean up to 2\.0\.0\n +values +low, high\n +default +low\n/,
    );
    expect((await homeport("explain", "kettle", "--diff", "2", "3")).stdout).toBe(
      "~ boil --heat: type boolean => string\n~ boil --heat: default none => low\n~ boil --heat: values none => low|high\n+ boil --whistle\n",
    );
    await homeport("generate");
    expect(readFileSync(join(folder, "generated/clients/kettle.ts"), "utf8")).toContain(
      'readonly heat?: "low" | "high" | boolean;',
    );
    expect(readFileSync(join(folder, "schemas/kettle.json"), "utf8")).not.toMatch(/Whistles|ghost boil/);
  });

  test.each([
    ["missing", "no-such-program is not installed"],
    ["mute", "mute prints no version\n  Give it with --as VERSION."],
    ["dokcer", 'Did you mean "docker"?'],
  ])("%s is explained, and writes nothing", async (name, message) => {
    const folder = scratchFolder({
      "homeport.codegen.yaml": "tools: { missing: { program: no-such-program }, mute: { program: [sh, -c, ''] } }",
    });
    expect(await homeportIn(folder)("scrape", name)).toMatchObject({
      exitCode: 1,
      stderr: expect.stringContaining(message),
    });
    expect(existsSync(join(folder, "schemas"))).toBe(false);
  });
});

const MARKDOWN = (row) =>
  `<!---MARKER_GEN_START-->\n| Name | Type | Default | Description |\n|:--|:--|:--|:--|\n${row}\n<!---MARKER_GEN_END-->\n| \`--prose\` | | | |`;

/** For each catalog, a made-up next release: where upstream has its file, and what `explain` then knows. */
const RELEASES = [
  [
    "docker",
    "/docker/cli",
    "docs/reference/commandline/ps.md",
    MARKDOWN("| `-n`, `--novel` | `duration` | `5s` | New |"),
    "ps --novel",
    "duration",
  ],
  [
    "buildx",
    "/docker/buildx",
    "docs/reference/buildx_ls.md",
    MARKDOWN("| `--novel` | `int` | | New |"),
    "ls --novel",
    "integer",
  ],
  [
    "compose",
    "/docker/compose",
    "docs/reference/up.yaml",
    "command: docker compose up\noptions: [{ option: novel, value_type: stringArray }]",
    "up --novel",
    "list",
  ],
  [
    "glab",
    "",
    "docs/source/mr/list.md",
    "# `glab mr list`\n\n## Options\n\n```plaintext\n      --novel int   New\n```\n",
    "mr list --novel",
    "integer",
  ],
  [
    "podman",
    "/containers/podman",
    "docs/source/markdown/podman-ps.1.md.in",
    "#### **--novel**\n\nNew",
    "container ps --novel",
    "boolean",
  ],
  [
    "traefik-dynamic",
    "/traefik/traefik",
    "docs/content/reference/routing-configuration/other-providers/file.yaml",
    "http: { routers: { Router0: { novel: 42s } } }",
    "http.routers.novel",
    "duration",
  ],
  [
    "traefik-static",
    "/traefik/traefik",
    "docs/content/reference/install-configuration/configuration-options.md",
    "| log.novel | New | false |",
    "log.novel",
    "boolean",
  ],
  ["compose-file", "", "", "", "novel", "number"],
];

describe("by download", () => {
  const served = new Map([
    ["/docker/compose/v99.0.0/go.mod", "require (\n\tgithub.com/compose-spec/compose-go/v2 v2.99.0\n)"],
    [
      "/compose-spec/compose-go/v2.99.0/schema/compose-spec.json",
      '{ "properties": { "novel": { "type": "number" } } }',
    ],
    ["/docker/cli/tar.gz/refs/tags/v98.0.0", "not an archive"],
  ]);
  const server = createServer(({ url }, response) =>
    response.writeHead(served.has(url) ? 200 : 404).end(served.get(url)),
  );
  const download = (homeport, name, version) =>
    homeport("scrape", name, "--download", version, "--mirror", `http://127.0.0.1:${server.address().port}`);

  beforeAll(async () => {
    for (const [name, repository] of RELEASES.slice(0, -1)) {
      const archive = pack();
      for (const [, , path, content] of RELEASES.filter((release) => release[1] === repository && release[2])) {
        archive.entry({ name: `top/${path}` }, content);
      }
      archive.entry({ name: "top/docs/reference/../../../../escaped.md" }, "");
      archive.finalize();
      const url =
        name === "glab"
          ? "/gitlab-org/cli/-/archive/v99.0.0/cli-v99.0.0.tar.gz"
          : `${repository}/tar.gz/refs/tags/v99.0.0`;
      served.set(url, gzipSync(await buffer(archive)));
    }
    // On a busy machine, an idle connection could be closed just as the next request is sent on it.
    server.keepAliveTimeout = 0;
    await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  });
  afterAll(() => server.close());

  test.each(RELEASES.map(([name, , , , path, type]) => [name, path, type]))(
    "adds a version to the shipped catalog of %s",
    async (name, path, type) => {
      const homeport = homeportIn(scratchFolder());
      expect(await download(homeport, name, "99.0.0")).toMatchObject({
        exitCode: 0,
        stdout: expect.stringContaining(`schemas/${name}.json: read 99.0.0`),
      });
      const { stdout } = await homeport("explain", name, ...path.split(" "));
      expect(stdout).toMatch(new RegExp(`type +${type}\n[^]*versions +(99\\.0\\.0 or later|other than)`));
      expect((await homeport("explain", name, "ps", "--prose")).exitCode).toBe(1);
    },
  );

  test.each([
    ["97.0.0", "the server answers 404"],
    ["98.0.0", "incorrect header check"],
  ])("a bad download of %s changes nothing", async (version, reason) => {
    const folder = scratchFolder();
    expect(await download(homeportIn(folder), "docker", version)).toMatchObject({
      exitCode: 1,
      stderr: expect.stringContaining(reason),
    });
    expect(existsSync(join(folder, "schemas"))).toBe(false);
  });
});

test("from a folder, for a shipped tool and for a described one", async () => {
  const homeport = homeportIn(
    scratchFolder({
      "homeport.codegen.yaml": "tools: { kettle: }",
      "upstream/compose-cli/99.0.0/up.yaml":
        "command: docker compose up\noptions: [{ option: novel, value_type: bool, deprecated: true }]",
      "pages/v1.2.0/kettle_boil.md":
        "## kettle boil\n\n```\nkettle boil LITRES [flags]\n```\n\n### Options\n\n```\n  -q, --quiet   Hush\n```\n",
      "broken/compose-cli/99.0.0/up.yaml": "command: docker compose up\noptions: [",
    }),
  );
  await homeport("scrape", "compose", "--from", "upstream");
  expect((await homeport("explain", "compose", "up", "--novel")).stdout).toMatch(/deprecated +since 99\.0\.0/);
  await homeport("scrape", "kettle", "--from", "pages");
  expect((await homeport("explain", "kettle", "boil")).stdout).toMatch(/usage +LITRES\n.*\n +flags +--quiet/);
  expect((await homeport("scrape", "compose", "--from", "broken")).stderr).toMatch(
    /up\.yaml:2:\d+: HP101 not valid YAML/,
  );
  expect((await homeport("scrape", "glab", "--from", "upstream")).stderr).toContain("there are no files of glab here");
});

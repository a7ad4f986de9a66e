import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { HOMEPORT, run } from "../support/run.ts";
import { scratchFolder } from "../support/scratch.ts";

const homeport = (cwd, ...args) => run([...HOMEPORT, ...args], { cwd });
const read = (folder, file) => readFileSync(join(folder, file), "utf8");

describe.concurrent("homeport init", () => {
  test("writes a sound project, keeps what package.json and .gitignore had, and never writes a second", async () => {
    const folder = scratchFolder({
      "package.json": '\ufeff{\r\n"dependencies": { "a": "1", "typescript": "5.0.4" } }',
      ".gitignore": "mine\r\n.env",
    });
    expect((await homeport(folder, "init", "no")).exitCode).toBe(0);
    expect((await homeport(folder, "check")).stdout).toContain("stacks/no.ts is sound: 2 services");
    expect(JSON.parse(read(folder, "package.json"))).toEqual({
      dependencies: { a: "1", typescript: "5.0.4" },
      devDependencies: { "@types/node": expect.stringMatching(/^\^20\./), vitest: expect.stringMatching(/^\^\d/) },
      type: "module",
    });
    expect(JSON.parse(read(folder, "stacks/no.lock.json"))).toEqual({ format: 1, defaults: {}, images: {} });
    expect(read(folder, ".gitignore")).toBe("mine\r\n.env\nnode_modules/\n.homeport/\n");
    expect((await homeport(folder, "init")).stderr).toContain("this folder already has Pulumi.yaml, Pulumi.js");
  });

  test("--from starts from a Compose file, under its project's name", async () => {
    const folder = scratchFolder({ "old/compose.yaml": "name: media\nservices: { player: { image: player } }" });
    await homeport(folder, "init", "--from", "old/compose.yaml");
    expect((await homeport(folder, "check")).stdout).toContain("stacks/media.ts is sound: 1 service");
  });

  test.each([
    [{ "compose.yaml": "services: [" }, ["--from", "compose.yaml"], "compose.yaml:1"],
    [{ "package.json": "[]" }, [], "package.json: this is not a package's manifest"],
    [{ "server.js": "" }, [], "would change how server.js runs"],
    [{}, ["My Stack"], "cannot be the name of a stack"],
  ])("with %j and %j it writes nothing", async (files, args, message) => {
    const folder = scratchFolder(files);
    expect((await homeport(folder, "init", ...args)).stderr).toContain(message);
    expect(readdirSync(folder)).toEqual(Object.keys(files));
  });
});

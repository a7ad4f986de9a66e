// A real database server in a container with no stack around it, for tests of the scripts that dump and load it.
import { randomBytes } from "node:crypto";
import { inject, onTestFinished } from "vitest";
import { docker } from "../../generated/clients/docker.ts";
import { loadImages } from "../../lab/images.ts";
import { run, succeed } from "./run.ts";
import { scratchFolder, writeFiles } from "./scratch.ts";

/** Gives an engine images that few tests need, and that are too large for every engine to start with. */
export function loadLargeImages(recipes, env = inject("lab").env) {
  return loadImages(docker.bind({ env }), recipes);
}

/**
 * Starts a container, which is removed when the test ends, and does not wait for its server. `files` are mounted by their paths in
 * the container, and `flags` are those of `docker run`.
 */
export async function startServer(image, { environment = {}, files = {}, command = [], flags = [] } = {}) {
  const { env } = inject("lab");
  const name = `database-${randomBytes(6).toString("hex")}`;
  const client = (args) => succeed(["docker", ...args], { env });
  const folder = scratchFolder();
  writeFiles(folder, Object.fromEntries(Object.entries(files).map(([path, content]) => [path.slice(1), content])));
  const settings = [
    ...Object.entries(environment).map(([variable, value]) => `--env=${variable}=${value}`),
    ...Object.keys(files).map((path) => `--volume=${folder}${path}:${path}:ro`),
  ];
  onTestFinished(() => client(["rm", "--force", "--volumes", name]));
  await client(["run", "--detach", `--name=${name}`, "--network=none", ...settings, ...flags, image, ...command]);
  const exec = async (words, options) => {
    const argv = ["docker", "exec", "--interactive", `--env=HOMEPORT_COMMAND=${command.join("\n")}`, name, ...words];
    const result = await run(argv, { env, maxBuffer: 2 ** 31, ...options });
    // Without the command, since a script's own text has every message that a test may expect of it.
    if (result.exitCode !== 0) throw new Error(Buffer.from(result.stderr).toString());
    return result;
  };
  return {
    name,
    /** Runs a command as a backup would, and returns the text that it prints. It throws if that fails. */
    run: async (words, input = "") => (await exec(words, { input })).stdout,
    /** The same for a command that prints bytes. */
    dump: async (words) => (await exec(words, { input: "", encoding: "buffer", stripFinalNewline: false })).stdout,
  };
}

import { rmSync } from "node:fs";
import { join } from "node:path";
import { expect, inject, onTestFinished, test } from "vitest";
import { SshServer } from "../../lab/ssh-server.ts";
import { BUSYBOX, freePort, get } from "../support/deployment.ts";
import { follow, readersProject } from "../support/guide.ts";
import { startRegistry } from "../support/real-registry.ts";
import { scratchFolder } from "../support/scratch.ts";

/** So that `init` finds an empty project. */
function emptied(project) {
  for (const name of ["Pulumi.yaml", "Pulumi.js"]) rmSync(join(project.folder, name));
  return project;
}

test("Your first stack", async () => {
  await follow("first-stack.md", emptied(readersProject(["home"])), { replacing: { 8443: await freePort() } });
});

test("Moving a server in", async () => {
  const project = emptied(readersProject(["notes", "cache"]));
  const replacing = { "busybox:latest": BUSYBOX, "redis:latest": "homeport-lab/redis:8" };
  let started;
  const before = async (command) => {
    if (command.includes("homeport init")) started = await project.runs();
  };
  await follow("moving-in.md", project, { replacing, before });
  expect([Object.keys(started), await project.runs()]).toEqual([["web"], started]);
});

test("Deploying to a server", async () => {
  const { DOCKER_HOST, PATH } = inject("lab").env;
  const server = new SshServer(scratchFolder(), await freePort());
  onTestFinished(() => server.stop());
  const project = readersProject(["site"], { PATH: `${await server.start(DOCKER_HOST)}:${PATH}` });
  const port = await freePort();
  // The lab's containers cannot reach Let's Encrypt, so Traefik answers with a certificate of its own.
  const replacing = {
    "deploy@server.example.org": `root@${SshServer.ALIAS}:${server.port}`,
    "traefik({": `traefik({ ports: { http: false, https: ${port} },`,
    "https://www.example.org": `https://www.example.org:${port}`,
  };
  await follow("server.md", { ...project, env: { ...project.env, DOCKER_HOST: "unix:///nowhere" } }, { replacing });
  expect((await get(`https://www.example.org:${port}/`, undefined, { isTrusting: true })).body).toBe("Welcome\n");
});

test("Backups, and getting everything back", async () => {
  const project = readersProject(["diary"]);
  const server = scratchFolder();
  const before = async (command) => {
    if (!command.startsWith("HOMEPORT_SECRET_BACKUPS_PASSWORD")) return;
    await project.discard();
    for (const lost of [".homeport", "Pulumi.diary.yaml"]) rmSync(join(project.folder, lost), { recursive: true });
    rmSync(join(server, "diary"), { recursive: true });
  };
  const replacing = { "/mnt/usb": server, "/srv": server, "~/": `${scratchFolder()}/` };
  await follow("backups.md", project, { replacing, before });
});

test("Keeping images up to date", async () => {
  const project = readersProject(["shop"], { XDG_CACHE_HOME: scratchFolder() });
  const registry = await startRegistry(project, await freePort());
  for (const version of ["1.0.0", "1.0.1", "2.0.0"]) await registry.push(`shop:${version}`, version);
  const replacing = { "registry.example.org": registry.host, "https://code.example.org/shop": "https://code.test/app" };
  await follow("updates.md", project, { replacing });
});

test("A second computer", async () => {
  await follow("second-computer.md", readersProject(["tools"]), { replacing: { "/mnt/nas": scratchFolder() } });
});

test("Deploying from GitLab CI", async () => {
  await follow("gitlab-ci.md", readersProject(["status"]));
});

test("When something fails", async () => {
  await follow("troubleshooting.md", readersProject(["broken"]));
});

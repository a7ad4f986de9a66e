// With the real Pulumi and the command line: the keys of a repository change between a backup and its restore.
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { Deployment, succeeded } from "../support/deployment.ts";
import { sftpServer } from "../support/remote-ends.ts";

test("a restore keeps today's key and password, here and in a new clone, and secret show prints no other", async () => {
  const [stack, clone] = [new Deployment("rekeyed"), new Deployment("rekeyed")];
  onTestFinished(() => stack.discard());
  const { url, key, knownHosts } = await sftpServer(stack);
  const source = `stack.service("app", (s) => idle(s).mount(stack.volume("data"), "/data"));
    stack.add(backups({ repository: "${url}", schedule: "0 0 1 1 *", ssh: { key: stack.requiredSecret("key"), knownHosts: "${knownHosts}" } }));`;
  const run = (on, args, options) => succeeded(on.write(source).homeport(args, options));
  const SHOW = ["secret", "show", "backups-password"];
  await run(stack, ["secret", "set", "key"], { input: key });
  await run(stack, ["secret", "set", "backups-password"], { input: "chosen by hand" });
  expect((await run(stack, SHOW)).stderr).toContain("there is no repository to try");
  await run(stack, ["up", "--yes"]);
  await run(stack, ["backup"]);

  const server = await stack.docker(["ps", "--quiet", "--filter=label=test-server=rekeyed"]);
  const rekey = 'cd /root; rm user user.pub; ssh-keygen -q -t ed25519 -N "" -f user; cat user';
  const newKey = await stack.docker(["exec", server, "sh", "-ec", rekey]);
  await run(stack, ["secret", "set", "key"], { input: newKey });
  await run(stack, ["restore", "latest", "--yes"]);
  expect(await run(stack, SHOW)).toMatchObject({ stdout: "chosen by hand", stderr: "" });
  const noEngine = { env: { DOCKER_HOST: `unix://${join(stack.folder, "none.sock")}` } };
  expect(await run(stack, SHOW, noEngine)).toMatchObject({
    stdout: "chosen by hand",
    stderr: expect.stringContaining("could not be tried"),
  });

  const withKey = { env: { KEY: newKey } };
  expect(await clone.write(source).homeport(SHOW, withKey)).toMatchObject({
    stdout: "",
    stderr: expect.stringContaining("a new password would not open it"),
  });
  const env = { KEY: newKey, HOMEPORT_SECRET_BACKUPS_PASSWORD: "chosen by hand" };
  await run(clone, ["restore", "latest", "--yes"], { env });
  expect(await run(clone, SHOW, withKey)).toMatchObject({ stdout: "chosen by hand", stderr: "" });
  await run(clone, ["backup"], withKey);
});

import { describe, expect, test } from "vitest";
import { MINIO } from "../../lab/image-recipes.ts";
import { mask } from "../../src/core/mask.ts";
import { backUpNow } from "../../src/operations/backup.ts";
import { deploy } from "../../src/operations/deploy.ts";
import { verifyRestore } from "../../src/operations/restore.ts";
import { freePort } from "../support/deployment.ts";
import { deployment } from "../support/direct-deployment.ts";
import { restServer, sftpServer } from "../support/remote-ends.ts";

const withBackups = (repository, more = "") =>
  `stack.add(backups({ repository: ${JSON.stringify(repository)}, schedule: "0 0 1 1 *", ${more} }));`;
const idsOf = async (stack) => (await stack.listing()).backups.map(({ id }) => id);

describe("a repository elsewhere", () => {
  const APP = 'stack.service("app", (s) => idle(s).mount(stack.volume("data"), "/data"));';

  test("may be append-only, and when it is full or down, that is said at once and earlier backups stay", async () => {
    const stack = deployment("appended");
    const server = await restServer(stack, { more: "--append-only", flags: ["--tmpfs=/srv:size=2m"] });
    await stack.write(withBackups(server.url, "keep: { last: 1 }") + APP).up();
    const ids = [await stack.run(backUpNow), await stack.run(backUpNow)];
    expect(stack.said).toContain("The repository lets nothing be removed");

    await stack.exec("app", "sh", "-c", "head -c 5000000 /dev/urandom > /data/large");
    expect(await stack.failureOf(backUpNow)).toContain(`there is no room left for the repository ${server.url}`);
    expect(await idsOf(stack)).toEqual(ids);

    await stack.docker(["kill", server.name]);
    expect(await stack.failureOf(backUpNow)).toMatch(/restic failed on the repository.*connection refused/s);
  });

  test("takes a password with a slash in a rest: address, and shows no part of one that restic cannot read", async () => {
    const stack = deployment("rest-login");
    const { port } = await restServer(stack);
    const login = (password) => `rest:http://me:${password}@127.0.0.1:${port}/`;
    const write = (repository) => stack.write(`stack.add(backups({ repository: ${repository} }));${APP}`);
    await stack.standIn.config.set("secret:address", login("Qrst/Vw#Xyz"));
    const said = mask(await write('stack.requiredSecret("address")').failureOf(deploy));
    expect(said).toContain('invalid port ":[secret]" after host');
    expect(said).not.toMatch(/Qrst|Vw|Xyz/);

    await stack.standIn.config.set("secret:key", "Qrst/Vw#Xyz");
    await write(`text\`${login('${stack.requiredSecret("key")}')}\``).up();
  });

  test("is reached over SFTP, if its host has the known key", async () => {
    const stack = deployment("over-sftp");
    const { url, key, knownHosts } = await sftpServer(stack);
    await stack.standIn.config.set("secret:key", key.replaceAll("\n", "\r\n"));
    const write = (known) =>
      stack.write(withBackups(url, `ssh: { key: stack.requiredSecret("key"), knownHosts: "${known}" }`) + APP);
    // A line that restic had passed on would begin with "subprocess ssh:", and would now and then be missing.
    expect(await write("").failureOf(deploy)).toMatch(/^ *Host key verification failed/m);
    await write(knownHosts).up();
    await stack.run(verifyRestore, { id: await stack.run(backUpNow) });
  });

  test("is reached over S3, in a bucket that the deploy makes, with keys that are secrets or a secret's file", async () => {
    const stack = deployment("over-s3");
    const port = await freePort();
    const secret = "it's a $ecret key";
    const flags = [
      `--publish=127.0.0.1:${port}:9000`,
      "--label=test-server=over-s3",
      "--env=MINIO_ROOT_USER",
      "--env=MINIO_ROOT_PASSWORD",
    ];
    const id = await stack.docker(["run", "--detach", ...flags, MINIO.tag, "server", "/data"], {
      env: { MINIO_ROOT_USER: "minioadmin", MINIO_ROOT_PASSWORD: secret },
    });
    const logIn = 'mc alias set own http://127.0.0.1:9000 minioadmin "$MINIO_ROOT_PASSWORD" && mc ls own';
    await expect
      .poll(() => stack.docker(["exec", id, "sh", "-c", logIn]), { timeout: 120_000, interval: 1000 })
      .toContain("successfully");
    await stack.standIn.config.set("secret:key", secret);
    const environment =
      'environment: { AWS_ACCESS_KEY_ID: "minioadmin", AWS_SECRET_ACCESS_KEY: stack.requiredSecret("key") }';
    await stack.write(withBackups(`s3:http://127.0.0.1:${port}/vault`, environment) + APP).up();
    await stack.standIn.config.set(
      "secret:file",
      `[default]\naws_access_key_id=minioadmin\naws_secret_access_key=${secret}\n`,
    );
    const saved = await stack.run(backUpNow);
    const inFile = 'environment: { AWS_SHARED_CREDENTIALS_FILE: stack.requiredSecret("file").file }';
    await stack.write(withBackups(`s3:http://127.0.0.1:${port}/vault`, inFile) + APP).run(verifyRestore, { id: saved });
  });
});

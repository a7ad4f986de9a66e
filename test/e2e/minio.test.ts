import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { Deployment, freePort, get, succeeded } from "../support/deployment.ts";

describe("MinIO behind the proxy", () => {
  const stack = new Deployment("objects");
  const homeport = async (...args) => (await succeeded(stack.homeport(args))).stdout;
  const password = () => homeport("secret", "show", "minio-password");
  const mc = (secret, script) =>
    stack.docker(["exec", "--env=MC_HOST_s", stack.container("minio"), "sh", "-ec", script], {
      env: { MC_HOST_s: `http://homeport:${secret}@127.0.0.1:9000` },
    });
  let https;

  beforeAll(async () => {
    https = await freePort();
    const ports = `{ http: ${await freePort()}, https: ${https} }`;
    await stack
      .write(`stack.add(traefik({ domain: "localhost", address: "127.0.0.1", ports: ${ports} }));
stack.add(minio({ buckets: ["files"], consoleHost: "console" }));`)
      .up();
  });
  afterAll(() => stack.discard());

  test("serves its console", async () => {
    const ca = await homeport("secret", "show", "traefik-ca");
    await expect
      .poll(() => get(`https://console.localhost:${https}/`, ca), { timeout: 30_000 })
      .toMatchObject({ status: 200, body: expect.stringContaining("<title>MinIO Console</title>") });
  });

  test("keeps its objects under a new password, and a restore brings back the old of both", async () => {
    const old = await password();
    await mc(old, "echo saved | mc pipe s/files/note");
    const backup = await homeport("backup", "--out", "backups");

    await homeport("secret", "rotate", "minio-password", "--yes");
    const rotated = await password();
    expect(await mc(rotated, "mc cat s/files/note")).toBe("saved");
    await expect(mc(old, "mc ls s/files")).rejects.toThrow(/signature/);

    await mc(rotated, "echo later | mc pipe s/files/note");
    await homeport("restore", backup, "--yes");
    expect(await mc(old, "mc cat s/files/note")).toBe("saved");
  });
});

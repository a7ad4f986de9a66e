import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { restore } from "../../src/operations/restore.ts";
import { rotate } from "../../src/operations/rotate.ts";
import { secretToShow } from "../../src/operations/show-secrets.ts";
import { freePort, get } from "../support/deployment.ts";
import { DirectDeployment } from "../support/direct-deployment.ts";

describe("MinIO behind the proxy", () => {
  const stack = new DirectDeployment("objects");
  const password = () => stack.run(secretToShow, "minio-password");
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
    const ca = await stack.run(secretToShow, "traefik-ca");
    await expect
      .poll(() => get(`https://console.localhost:${https}/`, ca), { timeout: 30_000 })
      .toMatchObject({ status: 200, body: expect.stringContaining("<title>MinIO Console</title>") });
  });

  test("keeps its objects under a new password, and a restore brings back the old of both", async () => {
    const old = await password();
    await mc(old, "echo saved | mc pipe s/files/note");
    const folder = await stack.backUp();

    await stack.run(rotate, "minio-password");
    const rotated = await password();
    expect(await mc(rotated, "mc cat s/files/note")).toBe("saved");
    await expect(mc(old, "mc ls s/files")).rejects.toThrow(/signature/);

    await mc(rotated, "echo later | mc pipe s/files/note");
    await stack.run(restore, { folder });
    expect(await mc(old, "mc cat s/files/note")).toBe("saved");
  });
});

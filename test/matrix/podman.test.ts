import { expect, test } from "vitest";
import { ownEngine, SUITE_IMAGES } from "../support/engines.ts";
import { targetSuite } from "../support/target-suite.ts";

const target = targetSuite("Podman", () => ownEngine("podman", SUITE_IMAGES, { podman: true }));

test("with no systemd to run its check, a container that has become unhealthy is still found and repaired", async () => {
  await target
    .write({
      more: 'stack.patch("other", (s) => s.command(["sh", "-c", "touch /well; exec sleep 1d"]).healthcheck({ test: "test -e /well" }));',
    })
    .up();
  await target.exec("other", "rm /well");
  expect((await target.stack.pulumi(["up", "--yes", "--skip-preview", "--diff"])).stdout).toContain(
    '"unhealthy" => "ready"',
  );
  expect(await target.exec("other", "ls /well")).toBe("/well");
});

test("doctor names Podman, and what it needs", async () => {
  expect((await target.homeport("doctor")).stdout).toMatch(
    /Engine +Podman 4\.3\.1.*Log rotation.*podman-restart\.service/s,
  );
});

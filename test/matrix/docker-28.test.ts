import { expect, test } from "vitest";
import { deploy } from "../../src/operations/deploy.ts";
import { BUSYBOX } from "../support/deployment.ts";
import { DirectDeployment } from "../support/direct-deployment.ts";
import { ownEngine, SUITE_IMAGES } from "../support/engines.ts";
import { writeFiles } from "../support/scratch.ts";
import { targetSuite } from "../support/target-suite.ts";

const target = targetSuite("Docker", () => ownEngine("containerd", SUITE_IMAGES, { docker: "28", client: "28" }), {
  // `npm test` tries these on the same release.
  onRequest: ["unchanged", "drift", "backup", "repository", "destroy"],
});

test("with the containerd store and BuildKit, a build is rolled back, and one that changes nothing leaves no drift", async () => {
  const { PATH, DOCKER_HOST, DOCKER_CONFIG } = target.stack.env;
  const stack = new DirectDeployment("building", { env: { PATH, DOCKER_HOST, DOCKER_CONFIG } }).write(`
    stack.service("app", { build: "./image", init: true, command: ["sleep", "1d"], healthcheck: { test: "grep good /word" } });
    stack.patch("app", (s) => s.deadline("1s"));`);
  const write = (files) => writeFiles(`${stack.folder}/image`, files);
  expect(await stack.docker(["info", "--format={{.ServerVersion}} {{.DriverStatus}}"])).toMatch(/^28\..*containerd/);
  write({ Dockerfile: `FROM ${BUSYBOX}\nCOPY word /word\n`, word: "good" });
  await stack.up();

  write({ word: "bad" });
  expect(await stack.failureOf(deploy)).toContain("app was rolled back: its previous version is running");
  expect(await stack.exec("app", "cat", "/word")).toBe("good");

  write({ word: "good again" });
  await stack.up();
  write({ notes: "The Dockerfile does not copy this." });
  expect(await stack.startedBy(() => stack.up())).toEqual([]);
  expect(await stack.pending()).toEqual([]);

  // Plain Compose attests its builds, so this is the same content as another image.
  await stack.docker(["build", "--tag=building-app", "--label=com.docker.compose.service=app", "image"]);
  expect(await stack.startedBy(() => stack.up())).toEqual(["app"]);
  expect(await stack.pending()).toEqual([]);
});

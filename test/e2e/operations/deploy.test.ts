import { join } from "node:path";
import { expect, test } from "vitest";
import { deploy } from "../../../src/operations/deploy.ts";
import { preview } from "../../../src/operations/preview.ts";
import { prune } from "../../../src/operations/prune.ts";
import { BUSYBOX, freePort } from "../../support/deployment.ts";
import { deployment } from "../../support/direct-deployment.ts";

import { writeFiles } from "../../support/scratch.ts";

/** Makes an image of this name in which /version holds a word, and returns its id. */
async function imageWith(stack, name, word) {
  writeFiles(stack.folder, { "image/Dockerfile": `FROM ${BUSYBOX}\nCOPY version /version\n`, "image/version": word });
  // The name moves as it does with a pull. A build under that name would make the containerd store drop the image that had it.
  const id = await stack.docker(["build", "--quiet", "--tag=just-built", join(stack.folder, "image")]);
  await stack.docker(["tag", "just-built", name]);
  await stack.docker(["rmi", "just-built"]);
  return id;
}

test("a rollback has the exact image though its name has moved, can be forbidden, and is spared by prune", async () => {
  const stack = deployment("moving");
  const write = (policy) =>
    stack.write(
      `stack.service("app", (s) => idle(s).image("moving:1").healthcheck({ test: "grep good /version" }).deadline("1s").rollback("${policy}"));`,
    );
  const ids = [];
  for (const word of ["good 1", "good 2", "good 3"]) {
    ids.push(await imageWith(stack, "moving:1", word));
    await write("always").up();
  }
  ids.push(await imageWith(stack, "moving:1", "bad"));
  expect(await stack.failureOf(deploy)).toContain("app was rolled back");
  expect((await stack.inspect("app")).Image).toBe(ids[2]);

  expect(await stack.run(prune)).toBe(1);
  const left = await stack.docker(["images", "--all", "--quiet", "--no-trunc"]);
  expect(ids.map((id) => left.includes(id))).toEqual([false, true, true, true]);

  expect(await write("same-image").failureOf(deploy)).toContain(
    "app was not rolled back: the new image may have changed its data",
  );
  expect((await stack.inspect("app")).Image).toBe(ids[3]);
});

test("GitLab's upgrades are guarded by the version on its volume, and by its migrations", async () => {
  const stack = deployment("upgraded");
  const port = await freePort();
  const write = (version) =>
    stack.write(`stack.add(traefik({ domain: "lab.test", ports: { http: false, https: ${port} }, address: "127.0.0.1" }));
      stack.add(gitlab({ version: "${version}", ssh: false }));`);
  const refusal = (version) => write(version).failureOf(preview);
  await write("17.10.2").up();
  // One stand-in serves for every version, so it cannot write this file as GitLab does.
  await stack.exec(
    "gitlab",
    "sh",
    "-c",
    "cd /var/opt/gitlab; mkdir gitlab-rails; echo 17.10.2-ee > gitlab-rails/VERSION",
  );

  expect(await refusal("18.6.1")).toContain("17.10.2 → 17.11 → 18.2 → 18.5 → 18.6.1");
  expect(await refusal("17.9.0")).toContain("gitlab has data of version 17.10.2, and cannot go back to 17.9.0");
  await stack.exec("gitlab", "sh", "-c", "echo 2 > /var/opt/gitlab/unfinished-migrations");
  expect(await refusal("17.11.7")).toMatch(
    /not ready to leave 17.10.2\s+Background migrations that have not finished: 2/,
  );
  await stack.exec("gitlab", "rm", "/var/opt/gitlab/unfinished-migrations");
  await expect(write("17.11.7").run(preview)).resolves.toBeInstanceOf(Array);
});

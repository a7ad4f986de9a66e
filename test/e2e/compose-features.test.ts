import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, inject, test } from "vitest";
import { destroy } from "../../src/operations/destroy.ts";
import { BUSYBOX, deployment, succeeded } from "../support/deployment.ts";
import { deployment as direct } from "../support/direct-deployment.ts";
import { writeFiles } from "../support/scratch.ts";

const { compose } = inject("lab");

test(`Compose ${compose} builds an image, and again only when its context changes`, async () => {
  const stack = direct("built");
  writeFiles(stack.folder, {
    "site/Dockerfile": `FROM ${BUSYBOX}\nARG WHO\nENV WHO=$WHO\nCOPY page /page\n`,
    "site/.dockerignore": "*.log",
    "site/page": "one",
  });
  stack.write(
    `stack.service("site", (s) => idle(s).without("image").build({ context: "site", args: { WHO: "$me" } }));`,
  );
  await stack.up();
  expect(await stack.exec("site", "sh", "-c", "echo $WHO; cat /page")).toBe("$me\none");

  writeFiles(stack.folder, { "site/ignored.log": "x" });
  expect(await stack.pending()).toEqual([]);
  writeFiles(stack.folder, { "site/page": "two" });
  await stack.up();
  expect(await stack.exec("site", "cat", "/page")).toBe("two");
});

if (compose === "5.6") {
  test("hooks run after the start and before the stop", async () => {
    const stack = direct("hooked");
    writeFiles(stack.folder, { "log/hooks": "" });
    stack.write(`stack.service("app", (s) => idle(s).volumes(["./log:/log"]).file("/greeting", "hello\\n")
    .postStart([{ command: "sh -c 'cat /greeting >> /log/hooks'" }])
    .preStop([{ command: ["sh", "-c", "echo $WORD >> /log/hooks"], environment: { WORD: "goodbye" } }]));`);
    await stack.up();
    await stack.run(destroy);
    expect(readFileSync(join(stack.folder, "log/hooks"), "utf8")).toBe("hello\ngoodbye\n");
  });
} else {
  test("preview names a setting that the installed Compose lacks", async () => {
    const stack = deployment("too-new");
    stack.write(`stack.service("app", (s) => idle(s).postStart([{ command: "true" }]));`);
    const { exitCode, stderr } = await stack.homeport(["preview"]);
    expect({ exitCode, stderr }).toEqual({ exitCode: 1, stderr: expect.stringMatching(/post_start.*2\.\d+.*2\.26/s) });
  });
}

test("an ejected stack runs on plain Compose alone, with its secrets and files", async () => {
  const stack = deployment("ejected");
  stack.write(`
    const cache = stack.add(redis());
    const token = stack.secret("token");
    const quick = (s) => idle(s).healthcheck({ interval: "1s" });
    stack.service("app", (s) => quick(s).image("redis:8").environment({ URL: cache.url }).file("/motd", "$5"));
    stack.service("sealed", (s) => quick(s).readOnly(true).file("/token", token));`);
  await succeeded(stack.homeport(["eject", "--out", "out"]));
  await stack.docker(["compose", "up", "--detach", "--wait"], { cwd: join(stack.folder, "out") });

  expect(await stack.exec("app", "sh", "-c", 'redis-cli --no-auth-warning -u "$URL" ping; cat /motd')).toBe("PONG\n$5");
  expect(await stack.exec("sealed", "cat", "/token")).toBe((await stack.homeport(["secret", "show", "token"])).stdout);
});

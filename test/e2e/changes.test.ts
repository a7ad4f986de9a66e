import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, inject, test } from "vitest";
import { BUSYBOX, Deployment, succeeded } from "../support/deployment.ts";
import { succeed } from "../support/run.ts";

const AWKWARD = "a$b ${c} 'd' \"e\" \\f #{g} `h` {{i}} no\nü 22:22";

const { compose } = inject("lab");

describe(`changing a stack, on Compose ${compose}`, () => {
  const stack = new Deployment("changes", { env: { API_TOKEN: "first-token-value" } });
  const settings = { image: BUSYBOX, conf: "one\n", jobArgument: "one", more: "" };
  const write = (changes) => {
    const { image, conf, jobArgument, more } = Object.assign(settings, changes);
    stack.write(`
      const token = stack.requiredSecret("api-token");
      const log = stack.volume("log", { shared: true });
      const base = stack.service("base", (s) => idle(s).image("${image}"));
      const job = stack.job("job", (s) => s.image("${BUSYBOX}").mount(log, "/log").command(["sh", "-c", "echo ${jobArgument} >> /log/runs"]));
      stack.service("app", (s) => idle(s).after(job).mount(log, "/log").file("/etc/app/app.conf", ${JSON.stringify(conf)})
        .environment({ BASE: base.offer(80).host, TEXT: ${JSON.stringify(AWKWARD)} })${more});
      stack.service("by-file", (s) => idle(s).user("nobody").readOnly(true).environment({ TOKEN_FILE: token.file }));
      stack.service("by-env", (s) => idle(s).environment({ TOKEN: token }));
    `);
  };

  beforeAll(async () => {
    await stack.docker(["tag", BUSYBOX, "homeport-lab/busybox:2"]);
    write();
    await stack.up();
  });
  afterAll(() => stack.discard());

  test("text reaches the container as it was written", async () => {
    expect(await stack.exec("app", "sh", "-c", 'printf %s "$TEXT"')).toBe(AWKWARD);
  });

  test("a read-only service gets its secret too, for its user alone", async () => {
    expect(await stack.exec("by-file", "sh", "-c", 'stat -c "%U %a" $TOKEN_FILE; cat $TOKEN_FILE')).toBe(
      "nobody 400\nfirst-token-value",
    );
  });

  test("plain Compose on the rendered file recreates no container", async () => {
    await succeeded(stack.homeport(["render", "--out", "rendered"]));
    const { env } = stack;
    const plain = () =>
      succeed(["docker", "compose", "up", "--no-start"], { cwd: join(stack.folder, "rendered"), env });
    expect(await stack.startedBy(plain)).toEqual([]);
  });

  // From here on it is Pulumi's diff that is tested, which is the same with any Compose.
  if (compose !== "5.6") return;

  test("preview shows the one property that changed and changes nothing; up restarts that service alone", async () => {
    write({ image: "homeport-lab/busybox:2" });
    let preview;
    expect(await stack.startedBy(async () => (preview = await stack.preview()))).toEqual([]);
    expect(preview.changes).toEqual([`~ image: "${BUSYBOX}" => "homeport-lab/busybox:2"`]);
    expect(preview.all).toContain("~ 1 to update");
    expect(await stack.startedBy(() => stack.up())).toEqual(["base"]);
  });

  test("a changed config file restarts its service alone", async () => {
    write({ conf: AWKWARD });
    expect(await stack.startedBy(() => stack.up())).toEqual(["app"]);
    expect(await stack.exec("app", "cat", "/etc/app/app.conf")).toBe(AWKWARD);
  });

  test("a changed secret restarts just those that use it, and shows in no diff", async () => {
    stack.env.API_TOKEN = undefined;
    writeFileSync(join(stack.folder, ".env"), "\ufeff# saved on Windows\r\nAPI_TOKEN='second$token#value'\r\n");
    let up;
    const started = await stack.startedBy(
      async () => (up = await succeeded(stack.pulumi(["up", "--yes", "--skip-preview", "--diff"]))),
    );
    expect(started).toEqual(["by-env", "by-file"]);
    expect(up.all).toContain("[secret] => [secret]");
    expect(up.all).not.toMatch(/first-token|second\$/);
    expect(await stack.exec("by-file", "cat", "/run/secrets/api-token")).toBe("second$token#value");
    expect(await stack.exec("by-env", "sh", "-c", "echo $TOKEN")).toBe("second$token#value");
  });

  test("a job has not run again so far, and does when it changes", async () => {
    expect(await stack.exec("app", "cat", "/log/runs")).toBe("one");
    write({ jobArgument: "two" });
    expect(await stack.startedBy(() => stack.up())).toEqual(["job"]);
    expect(await stack.exec("app", "cat", "/log/runs")).toBe("one\ntwo");
  });

  test("a setting whose value is null is a change like any other", async () => {
    write({ more: ".environment({ INHERITED: null })" });
    const { stdout } = await succeeded(stack.homeport(["preview"]));
    expect(stdout).toBe(
      `~ service app (it will be interrupted)\n    + environment.INHERITED: null\n\n1 change in ${stack.name}: 1 to update.`,
    );
    write({ more: "" });
  });

  test("what was stopped or removed by hand shows in the diff, and up repairs just that", async () => {
    await stack.docker(["stop", stack.container("base")]);
    await stack.docker(["rm", "--force", stack.container("by-env"), stack.container("job")]);
    let up;
    expect(
      await stack.startedBy(
        async () => (up = await succeeded(stack.pulumi(["up", "--yes", "--skip-preview", "--diff"]))),
      ),
    ).toEqual(["base", "by-env"]);
    expect(up.stdout).toContain('~ status: "exited" => "ready"');
  });
});

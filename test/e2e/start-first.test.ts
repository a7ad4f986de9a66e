import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { Deployment, freePort, succeeded } from "../support/deployment.ts";
import { answersDuring } from "../support/load.ts";

describe("under steady load through Traefik", () => {
  const stack = new Deployment("seamless");
  let port, ca;
  // Like a real server, it takes a while before it listens.
  const write = (page, check = "wget -qO- 127.0.0.1") =>
    stack.write(`
      stack.add(traefik({ domain: "lab.test", address: "127.0.0.1", ports: { http: false, https: ${port} } }));
      const site = (s) => idle(s).command(["sh", "-c", "sleep 1; exec httpd -f -h /www"]).file("/www/index.html", "${page}")
        .healthcheck({ test: "${check}" }).deadline("8s");
      for (const host of ["one", "two"]) stack.route({ host, to: stack.service(host, site).port(80) });
      stack.route({ host: "kept", to: stack.service("kept", (s) => site(s).mount(stack.volume("data"), "/data").healthcheck({ test: "true" })).port(80) });`);

  const answers = (work) =>
    answersDuring(
      ["one", "two"].map((host) => `https://${host}.lab.test:${port}/`),
      ca,
      work,
    );

  beforeAll(async () => {
    port = await freePort();
    await write("old").up();
    ca = (await succeeded(stack.homeport(["secret", "show", "traefik-ca"]))).stdout;
  });
  afterAll(() => stack.discard());

  test("a good release fails no request, and the preview says who will be interrupted", async () => {
    const { stdout } = await write("new").homeport(["preview"]);
    expect(stdout.match(/^~ .*/gm).sort()).toEqual([
      "~ service kept (it will be interrupted)",
      "~ service one",
      "~ service two",
    ]);
    expect(await answers(() => stack.up())).toEqual(["200 old", "200 new"]);
    expect(Object.keys(await stack.runs()).sort()).toEqual(["kept", "one", "traefik", "two"]);
    expect((await stack.preview()).changes).toEqual([]);
  });

  test("a broken release fails no request and answers none", async () => {
    let failed;
    expect(await answers(async () => (failed = await write("broken", "false").tryUp()))).toEqual(["200 new"]);
    expect(failed.all).toMatch(
      /(one|two) was not healthy within 8s.*was not replaced: its previous version is still running/s,
    );
    expect(Object.keys(await stack.runs()).sort()).toEqual(["kept", "one", "traefik", "two"]);
  });
});

import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { BACKUP_IMAGES } from "../../../lab/image-recipes.ts";
import { pollUntil } from "../../../src/core/poll.ts";
import { deploy } from "../../../src/operations/deploy.ts";
import { destroy } from "../../../src/operations/destroy.ts";
import { preview } from "../../../src/operations/preview.ts";
import { rotate } from "../../../src/operations/rotate.ts";
import { BUSYBOX, freePort, get } from "../../support/deployment.ts";
import { DirectDeployment } from "../../support/direct-deployment.ts";
import { serve } from "../../support/remote-ends.ts";

/** Each stack has an `app` that serves one word. They are in three projects, so they know of each other through the engine alone. */
const app = (word) =>
  `const app = stack.service("app", (s) => idle(s).command(["httpd", "-f", "-h", "/www"]).file("/www/index.html", "${word}"));`;

describe("a shared proxy", () => {
  const [edge, wiki, media] = ["edge", "wiki", "media"].map((name) => new DirectDeployment(`proxy-${name}`));
  const ports = {};
  let authority;
  const ask = (host, options) => get(`https://${host}.lab.test:${ports.https}/`, authority, options);
  const pageOf = async (host) => (await ask(host)).body;
  const writeEdge = (more = "", shared = true) =>
    edge.write(`
      stack.add(traefik({ domain: "lab.test", shared: ${shared}, ports: { http: false, https: ${ports.https}, tcp: [${ports.tcp}], udp: [${ports.udp}] } }));
      ${app("edge")} stack.route({ host: "edge", to: app.port(80) }); ${more}`);
  const writeGuest = (stack, word, more) =>
    stack.write(`stack.add(sharedTraefik({ stack: "proxy-edge" })); ${app(word)} ${more}`);
  const WIKI = 'stack.route({ host: "wiki", to: app.port(80) });';
  const MEDIA = 'stack.route({ host: "media", to: app.port(80) });';

  beforeAll(async () => {
    for (const name of ["https", "tcp", "udp"]) ports[name] = await freePort();
    await writeEdge().up();
    authority = (await edge.secrets())["traefik-ca"];
  });
  afterAll(async () => {
    for (const stack of [edge, wiki, media]) await stack.discard();
  });

  test("serves three services named app, and a new stack restarts nothing of the others", async () => {
    const deployGuests = () =>
      Promise.all([writeGuest(wiki, "wiki", WIKI).up(), writeGuest(media, "media", MEDIA).up()]);
    expect(await edge.startedBy(deployGuests)).toEqual([]);
    expect(await Promise.all(["edge", "wiki", "media"].map(pageOf))).toEqual(["edge", "wiki", "media"]);
    expect([await edge.pending(), await wiki.pending()]).toEqual([[], []]);
    expect((await wiki.status()).services.at(-1)).toMatchObject({ name: "proxy-edge/traefik", state: "connected" });
  });

  test("keeps the stacks from reaching each other", async () => {
    const addresses = Object.values((await media.inspect("app")).NetworkSettings.Networks).map(
      ({ IPAddress }) => IPAddress,
    );
    const reach = (host) => wiki.exec("app", "timeout", "2", "wget", "-qO-", `http://${host}/`).catch(() => "no");
    expect(await Promise.all(["app", "app.proxy-media.internal", ...addresses].map(reach))).toEqual([
      "wiki",
      "no",
      "no",
      "no",
    ]);
  });

  test("refuses a second claim on a host name in the preview, whichever stack makes it", async () => {
    expect(await writeGuest(media, "media", WIKI).failureOf(preview)).toContain(
      "the stack proxy-wiki already has the host name wiki.lab.test",
    );
    expect(await writeGuest(media, "media", MEDIA.replace("media", "edge")).failureOf(preview)).toContain(
      "the stack proxy-edge already has",
    );
    expect(await writeEdge(MEDIA).failureOf(preview)).toContain("the stack proxy-media already has");
  });

  test("can be neither destroyed nor taken back while it is in use", async () => {
    const refusal = "these stacks use the traefik of proxy-edge: proxy-media, proxy-wiki";
    expect(await writeEdge().failureOf(destroy)).toContain(refusal);
    expect(await writeEdge("", false).failureOf(deploy)).toContain(refusal);
  });

  test("replaces another stack's service with no failed request", async () => {
    const answers = new Set();
    let isDone = false;
    const asking = pollUntil(async () => answers.add(await pageOf("wiki")) && isDone, {
      interval: 50,
      timeout: 600_000,
    });
    await writeGuest(wiki, "wiki 2", WIKI).up();
    isDone = true;
    await asking;
    expect([...answers]).toEqual(["wiki", "wiki 2"]);
  });

  test("keeps everyone's routes when it is replaced, and when its container was removed", async () => {
    await writeEdge('stack.patch("traefik", (s) => s.environment({ TZ: "UTC" }));').up();
    expect(await pageOf("wiki")).toBe("wiki 2");
    await edge.docker(["rm", "--force", edge.container("traefik")]);
    expect(await wiki.failureOf(deploy)).toContain("proxy-edge");
    await edge.up();
    expect([await pageOf("wiki"), await pageOf("media"), await wiki.pending()]).toEqual(["wiki 2", "media", []]);
  });

  test("names the stacks that a change to its settings leaves behind, whose status then says so", async () => {
    const moved = `stack.add(traefik({ domain: "lab.test", shared: true, ports: { http: false, https: ${ports.https} } }));`;
    await edge.write(moved).run(preview);
    expect(edge.said).toContain("may not work until they are deployed again: proxy-media, proxy-wiki");
    await writeEdge().run(preview);
    expect(edge.said).not.toContain("deployed again");

    writeGuest(wiki, "wiki 2", WIKI.replace("to:", "middlewares: [{ compress: {} }], to:"));
    expect(await wiki.status()).toMatchObject({ ok: false, services: [{ ok: true }, { state: "out of date" }] });
    expect((await writeGuest(wiki, "wiki 2", WIKI).status()).ok).toBe(true);
  });

  test("gets a lost connection back with that stack's next deploy", async () => {
    await edge.docker(["network", "disconnect", "proxy-wiki_shared-traefik", edge.container("traefik")]);
    expect(await wiki.status()).toMatchObject({ ok: false, services: [{}, { state: "disconnected" }] });
    await wiki.up();
    expect(await pageOf("wiki")).toBe("wiki 2");
  });

  test("puts a stack's routes back if Traefik does not take the new ones", async () => {
    writeGuest(media, "media", 'stack.route({ host: "media", to: app.port(80), middlewares: ["nowhere"] });');
    expect(await media.failureOf(deploy)).toMatch(/nowhere@file.*does not exist.*were put back/s);
    await expect.poll(() => pageOf("media"), { timeout: 10_000 }).toBe("media");
  });

  test("routes to a URL, to the engine's host, and over TCP and UDP", async () => {
    const host = await serve(media, 'mkdir /www; echo host > /www/index.html; exec httpd -f -p "$0" -h /www', {
      image: BUSYBOX,
    });
    const self = `https://host.docker.internal:${ports.https}`;
    await writeGuest(
      media,
      "media",
      `
      const echo = stack.service("echo", (s) => idle(s).image("node").command(["node", "-e",
        "const s = dgram.createSocket('udp4', (data, { port, address }) => s.send(data, port, address)).bind(69)"]));
      stack.route({ host: "host", to: { hostPort: ${host.port} } });
      stack.route({ host: "trusting", to: "${self}", selfSigned: true, middlewares: [{ headers: { customRequestHeaders: { Host: "edge.lab.test" } } }] });
      stack.route({ host: "strict", to: "${self}" });
      stack.route({ host: "off", to: { hostPort: 9 } });
      stack.route({ tcp: ${ports.tcp}, to: app.port(80) });
      stack.route({ udp: ${ports.udp}, to: echo.port(69) });`,
    ).up();
    expect([await pageOf("host"), await pageOf("trusting"), (await ask("strict")).status]).toEqual([
      "host\n",
      "edge",
      500,
    ]);

    expect(await host.exec(`wget -qO- http://127.0.0.1:${ports.tcp}/`)).toBe("media");
    const send = `dgram.createSocket("udp4", (data) => process.stdout.write(data, process.exit)).send("udp", ${ports.udp}, "127.0.0.1")`;
    expect(
      await media.docker(["run", "--rm", "--network=host", BACKUP_IMAGES[1].tag, "timeout", "20", "node", "-e", send]),
    ).toBe("udp");
    const { ok, services } = await media.status();
    expect([ok, ...services.filter(({ kind }) => kind === "route").map(({ state }) => state)]).toEqual([
      false,
      "answers",
      "does not answer",
      "answers",
      "answers",
    ]);
  });

  test("lets in a login's users by their passwords, and whom a forward-auth service approves", async () => {
    await writeGuest(
      media,
      "media",
      `
      const judge = stack.service("judge", (s) => idle(s).command(["httpd", "-f", "-h", "/www"])
        .file("/www/cgi-bin/ask", '#!/bin/sh\\n[ "$HTTP_COOKIE" = good ] || printf "Status: 403 No\\\\r\\\\n"; printf "Content-Type: text/plain\\\\r\\\\n\\\\r\\\\n"', { mode: 0o755 }));
      stack.route({ host: "media", to: app.port(80), login: stack.add(login({ users: ["ada", "ben"] })) });
      stack.route({ host: "plain", to: app.port(80), middlewares: [{ basicAuth: { users: [text\`cy:\${stack.secret("cy")}\`] } }] });
      stack.route({ host: "judged", to: app.port(80), login: stack.add(login({ name: "sso", forwardTo: judge.port(80), path: "/cgi-bin/ask" })) });`,
    ).up();
    const before = await media.secrets();
    const statusOf = async (host, options) => (await ask(host, options)).status;
    const as = (auth) => statusOf("media", { auth });
    expect([await as(), await as(`ada:${before["login-ada"]}`), await as(`ada:${before["login-ben"]}`)]).toEqual([
      401, 200, 401,
    ]);
    expect(await statusOf("plain", { auth: `cy:${before.cy}` })).toBe(200);
    expect([await statusOf("judged"), await statusOf("judged", { headers: { cookie: "good" } })]).toEqual([403, 200]);
    expect(await media.startedBy(() => media.run(rotate, "login-ada"))).toEqual([]);
    await expect.poll(() => as(`ada:${before["login-ada"]}`), { timeout: 10_000 }).toBe(401);
  });

  test("forgets a stack that is destroyed, and can be destroyed after the last", async () => {
    await Promise.all([wiki.run(destroy), media.run(destroy)]);
    await expect.poll(async () => (await ask("wiki")).status, { timeout: 10_000 }).toBe(404);
    await edge.run(destroy);
    expect(await edge.docker(["network", "ls", "--quiet", "--filter=name=^proxy-"])).toBe("");
  });
});

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { Deployment, freePort, get, succeeded } from "../support/deployment.ts";
import { succeed } from "../support/run.ts";

describe("Traefik", () => {
  const stack = new Deployment("proxy");
  let port, ca;
  const url = (host, path = "/") => `https://${host}.lab.test:${port}${path}`;
  const write = (routes, options = "") =>
    stack.write(`
      stack.add(traefik({ domain: "lab.test", address: "127.0.0.1", ports: { http: false, https: ${port} }, ${options} }));
      const site = (name) => stack.service(name, (s) => idle(s).command(["httpd", "-f", "-h", "/www"])
        .file("/www/index.html", name).file("/www/api/index.html", name).file("/www/apiary/index.html", name));
      const [one, two] = [site("one"), site("two")];
      stack.route({ host: "one", to: one.port(80) });
      stack.route({ host: "two", to: two.port(80) });
      ${routes}
    `);

  beforeAll(async () => {
    port = await freePort();
    await write("").up();
    ca = (await succeeded(stack.homeport(["secret", "show", "traefik-ca"]))).stdout;
  });
  afterAll(() => stack.discard());

  test("gets no Docker socket, nor any other mount", async () => {
    expect((await stack.inspect("traefik")).Mounts).toEqual([]);
  });

  test("new routes are live, with their certificate, when up returns, and nothing restarts", async () => {
    stack.env.HEADER = 'se"cret {{ .X }} \\';
    write(`
      stack.route({ host: "one", path: "/api", to: two.port(80) });
      const headers = { customResponseHeaders: { "X-Text": "{{ env \\"HOME\\" }} {{{", "X-Secret": stack.requiredSecret("header") } };
      stack.route({ host: "a.b.lab.test", to: one.port(80), middlewares: [{ headers }] });
    `);
    expect(await stack.startedBy(() => stack.up())).toEqual([]);
    expect(await get(url("a.b"), ca)).toMatchObject({
      body: "one",
      headers: { "x-text": '{{ env "HOME" }} {{{', "x-secret": stack.env.HEADER },
    });
    expect((await get(url("one", "/api/"), ca)).body).toBe("two");
    expect((await get(url("one", "/apiary/"), ca)).body).toBe("one");
  });

  test("an edited route file shows in the diff", async () => {
    await stack.exec("traefik", "sh", "-c", "echo '# edited' >> /etc/traefik/live/routes.yml");
    expect((await stack.preview()).changes).toContain('~ status: "edited: /etc/traefik/live/routes.yml" => "ready"');
  });

  test("a removed route is gone, and routes outlive a restart of Traefik", async () => {
    await write("").up();
    expect((await get(url("one", "/api/"), ca)).body).toBe("one");
    expect(await stack.startedBy(() => write("", 'static: { log: { level: "WARN" } }').up())).toEqual(["traefik"]);
    expect((await get(url("two"), ca)).body).toBe("two");
  });

  test("a route that Traefik rejects fails the deploy, in Traefik's words", async () => {
    write(
      'stack.route({ host: "bad", to: one.port(80), middlewares: [{ ipAllowList: { sourceRange: ["not-an-address"] } }] });',
    );
    const { exitCode, all } = await stack.tryUp();
    expect(exitCode).not.toBe(0);
    expect(all).toMatch(/traefik did not take up its new files\s+Last check: exit code 1\s+"error":.*not-an-address/);
  });

  test("serves a certificate of the user's own", async () => {
    const request =
      "req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=own -addext subjectAltName=DNS:*.lab.test -keyout key.pem -out cert.pem";
    await succeed(["openssl", ...request.split(" ")], { cwd: stack.folder });
    const [certificate, key] = ["cert.pem", "key.pem"].map((name) => readFileSync(join(stack.folder, name), "utf8"));
    write(
      "",
      `tls: { certificates: [{ certificate: ${JSON.stringify(certificate)}, key: stack.requiredSecret("tls-key") }] }`,
    );
    await succeeded(stack.homeport(["secret", "set", "tls-key"], { input: key }));
    await stack.up();
    expect((await get(url("one"), certificate)).body).toBe("one");
  });

  test("gets certificates by ACME, and keeps them on a volume with mode 600", async () => {
    // Pebble, the test server of Let's Encrypt, beside Traefik. It grants what is asked without calling back.
    write(
      `const authority = stack.certificateAuthority("acme-ca");
       const { certificate, key } = authority.issue("acme", ["pebble"]);
       const config = { pebble: { listenAddress: ":14000", certificate: "/run/secrets/acme", privateKey: "/run/secrets/acme-key" } };
       const pebble = stack.service("pebble", (s) => s.image("homeport-lab/pebble:2").init(true).file("/pebble.json", JSON.stringify(config))
         .environment({ A: certificate.file, B: key.file, PEBBLE_VA_ALWAYS_VALID: "1", PEBBLE_VA_NOSLEEP: "1", PEBBLE_WFE_NONCEREJECT: "0" }));
       stack.patch("traefik", { environment: { LEGO_CA_CERTIFICATES: authority.certificate.file, ACME_HOST: pebble.offer(14000).host } });`,
      'tls: { acme: { email: "admin@lab.test", server: "https://pebble:14000/dir" } }',
    );
    await stack.up();
    const issuer = async () =>
      (
        await succeed(["openssl", "s_client", "-connect", `127.0.0.1:${port}`, "-servername", "one.lab.test"])
      ).stdout.match(/issuer=.*/)[0];
    await expect.poll(issuer, { timeout: 60_000, interval: 500 }).toContain("Pebble Intermediate CA");
    expect(await stack.exec("traefik", "stat", "-c", "%a", "/acme/acme.json")).toBe("600");
    expect(await stack.volumes()).toEqual(["proxy_traefik-acme"]);
  });
});

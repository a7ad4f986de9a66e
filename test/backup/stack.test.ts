import { backups, defineStack, text } from "homeport";
import { postgresDump, redis } from "homeport/contributors";
import { describe, expect, test } from "vitest";
import { candidatesOf } from "../../src/backup/candidates.ts";
import { isolatedPlan } from "../../src/backup/drill/isolate.ts";
import { backupSetup, formatSetup, parseSetup } from "../../src/backup/setup.ts";
import { describeRepository, repositoryAddress } from "../../src/backup/stores/restic/container.ts";
import { buildPlan } from "../../src/stack/plan/build-plan.ts";
import { mistakesOf, planOf } from "../support/plans.ts";

const image = "app";
const backupSetupOf = (plan) =>
  backupSetup({ plan, values: {}, stack: "a/b", config: {}, seed: "seed", projectFolder: plan.folder });

test.each([
  [{ repository: undefined }, "backups() needs a repository"],
  [{ repository: "./backups" }, "Give an absolute path on the server"],
  [{ repository: "sftp:vault@attic:/homelab" }, "needs a key, and the key of its host"],
  [{ schedule: "daily" }, 'the option schedule cannot be "daily": it needs five fields'],
  [{ schedule: "0 0 4 * * *" }, "it needs five fields"],
  [{ drill: "0 25 * * *" }, 'the option drill cannot be "0 25 * * *": Invalid value for hour: 25'],
  [{ schedule: "0 4 30 2 *" }, "that day never comes"],
  [{ timeZone: "Europe/Bonn" }, '"Europe/Bonn" is not a time zone'],
  [{ keep: { daily: 0 } }, "keep.daily"],
  [{ notify: { failure: "ntfy.example.org/a" } }, "notify.failure must be an http or https URL"],
  [{ notify: { success: "https://" } }, "notify.success must be an http or https URL, with a host"],
  [{ maxPause: "ten minutes" }, 'the option maxPause cannot be "ten minutes"'],
  [{ environment: { A: {} } }, "the option environment.A must be text or a secret"],
])("backups(%j) is one mistake", (options, message) => {
  expect(mistakesOf((stack) => stack.add(backups({ repository: "/backups", ...options })))).toEqual([
    expect.stringContaining(message),
  ]);
});

test.each([
  [
    (s) => s.add(backups({ repository: text`rest:http://${s.add(redis()).host}/` })),
    "cannot use the address of one of the stack's services",
  ],
  [(s) => ["a", "b"].map((name) => s.add(backups({ name, repository: "/a" }))), "a stack can have only one backups()"],
  [
    (s) => s.service("a", (b) => b.image(image).noBackup("./media")),
    'noBackup() takes an absolute path in the container, not "./media"',
  ],
])("%#: one mistake", (define, message) => {
  expect(mistakesOf(define)).toEqual([expect.stringContaining(message)]);
});

test("the scheduler comes back after a reboot though the stack has no defaults", () => {
  const definition = defineStack("test", (s) => s.add(backups({ repository: "/a", schedule: "@daily" })), {
    defaults: {},
  });
  expect(buildPlan(definition).unwrap().services.backups.spec.restart).toBe("unless-stopped");
});

test("the job is the same from any checkout and any line, and one of a newer format is refused", () => {
  const from = (folder, define) =>
    formatSetup(backupSetupOf(buildPlan(defineStack("test", define), { folder }).unwrap()));
  const first = from("/one", (s) => [
    s.add(backups({ repository: "/a" })),
    s.service("a", { build: ".", volumes: ["/:/host"] }),
  ]);
  const second = from("/two", (s) => [
    s.service("a", { build: ".", volumes: ["/:/host"] }),
    s.add(backups({ repository: "/a" })),
  ]);
  expect(second).toBe(first);
  expect(() => parseSetup(first.replace('"format":1', '"format":2'))).toThrow("a newer homeport");
});

test("a repository's address is shown with no password", () => {
  const shown = (repository) =>
    describeRepository({
      ...backupSetupOf(planOf((s) => s.add(backups({ repository: repository(s) })))),
      values: { TOKEN: "private" },
    });
  expect([
    shown(() => "rest:https://me:private@nas/a"),
    shown((s) => text`s3:nas/${s.requiredSecret("token")}`),
  ]).toEqual(["rest:https://me@nas/a", "s3:nas/[secret]"]);
});

test.each([
  ["a/b#c?d e%", "a%2Fb%23c%3Fd%20e%25"],
  ["a%2Fb@c:d", "a%2Fb@c:d"],
])("the password %s in a rest: address reaches restic as %s", (KEY, escaped) => {
  expect(repositoryAddress("rest:https://me:${KEY:?}@nas/${KEY:?}", { KEY })).toBe(
    `rest:https://me:${escaped}@nas/${KEY}`,
  );
});

describe("what the stack says of a mount", () => {
  const verdicts = (define) => {
    const candidates = candidatesOf({ plan: planOf(define), keepOut: [] }, []);
    return Object.fromEntries(
      candidates.map(({ name, omission, backup, excluded }) => [
        name,
        omission ?? (backup ? "dump" : (excluded ?? "files")),
      ]),
    );
  };
  const mounting = (stack, name, volumes, more = (s) => s) =>
    stack.service(name, (s) => more(s.image(image).volumes(volumes)));

  test.each([
    "/",
    "/etc",
    "/etc/localtime",
    "/var/run/docker.sock",
    "/run/dbus",
    "/dev/dri",
    "/lib/modules",
    "/var/lib/docker/volumes",
    "/srv/a.sock",
  ])("%s is no data", (path) => {
    expect(verdicts((s) => mounting(s, "a", [`${path}:/a`]))).toEqual({ [path]: "system" });
  });

  test.each(["/etc/letsencrypt", "/var/lib/grafana", "/run/media/disk/a", "/device", "/usr/local/app"])(
    "%s is data",
    (path) => {
      expect(verdicts((s) => mounting(s, "a", [`${path}:/a`]))).toEqual({ [path]: "files" });
    },
  );

  test("one line leaves out all the mounts under a path, for every service, unless another asks for one", () => {
    const define = (stack) => {
      mounting(stack, "a", ["/srv/tv:/media/tv", "/srv/photos:/media/photos", "/srv/a:/mediator"], (s) =>
        s.noBackup("/media/"),
      );
      mounting(stack, "b", ["/srv/tv:/tv", "/srv/photos:/photos:ro"], (s) => s.backup("/photos"));
    };
    expect(verdicts(define)).toEqual({ "/srv/tv": "declined", "/srv/photos": "files", "/srv/a": "files" });
  });

  test("a folder leaves out a database and a declined mount that lie inside it", () => {
    const define = (stack) => {
      mounting(stack, "a", ["/srv:/all", "/srv/tv:/tv"], (s) => s.noBackup("/tv"));
      mounting(stack, "db", ["/srv/db:/var/lib/postgresql"], (s) =>
        s.backup("/var/lib/postgresql/data", postgresDump()),
      );
    };
    expect(verdicts(define)).toEqual({ "/srv": ["tv", "db"], "/srv/tv": "declined", "/srv/db": "dump" });
  });

  test("an external volume is saved only when it is asked for", () => {
    const define = (stack) => {
      for (const name of ["one", "two"]) stack.volume(name, { external: true });
      mounting(stack, "a", ["one:/one", "two:/two"], (s) => s.backup("/two"));
    };
    expect(verdicts(define)).toEqual({ one: "outside", two: "files" });
  });
});

test("a drill's copy keeps nothing that leads out of it, and every name that its services go by", () => {
  const plan = planOf((stack) => {
    stack.volume("data", { external: true });
    stack.network("lan", { external: true });
    stack.service("vpn", (s) => s.image(image).noDrill());
    stack.service("host", {
      image,
      network_mode: "host",
      pid: "host",
      devices: ["/dev/sda"],
      cap_add: ["SYS_ADMIN", "CHOWN"],
      volumes: ["data:/d:ro"],
    });
    stack.service("tunnelled", {
      image,
      network_mode: "service:vpn",
      depends_on: ["vpn", "named"],
      volumes_from: ["container:real", "named"],
    });
    stack.service("named", {
      image,
      container_name: "old-name",
      networks: { lan: { aliases: ["db"] } },
      external_links: ["real"],
      volumes: ["data:/d"],
    });
  });
  const copy = isolatedPlan(plan, [{ volume: { key: "data", name: "data", users: ["host", "named"] } }], {
    hidesHost: true,
  });
  const settings = (name) => {
    const { image, logging, restart, volumes, ...rest } = copy.services[name].spec;
    return rest;
  };
  expect(Object.keys(copy.services)).toEqual(["host", "named", "tunnelled"]);
  expect(settings("host")).toEqual({ networks: { default: {} }, cap_add: ["CHOWN"] });
  expect(settings("named")).toEqual({ networks: { default: { aliases: ["old-name", "db"] } } });
  expect(settings("tunnelled")).toEqual({
    networks: { default: {} },
    depends_on: { named: expect.anything() },
    volumes_from: ["named"],
  });
  expect([copy.volumes.data.spec, Object.keys(copy.networks), copy.networks.default.internal]).toEqual([
    {},
    ["default"],
    true,
  ]);
});

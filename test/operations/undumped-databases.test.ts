import { expect, test } from "vitest";
import { twinDeployment } from "../support/twin/deployment.ts";

const POSTGRES = { Env: ["PG_MAJOR=18", "PGDATA=/db/18"], Entrypoint: ["entrypoint.sh"], Cmd: ["postgres"] };

async function warningsOf(image, settings, rule = "") {
  const stack = twinDeployment("undumped");
  stack.twin.host.addImage(image, { Cmd: ["sleep", "1d"] });
  const mounts = `.mount(stack.volume("data"), "${image.startsWith("bitnami") ? "/bitnami" : "/db"}").mount(stack.volume("logs"), "/logs")`;
  await stack.write(`stack.service("db", (s) => s.image("${image}")${mounts}${rule});`).up();
  // The twin has no database's program to start.
  Object.assign(stack.process("db").Config, settings);
  await stack.listing();
  return stack.said;
}

test("backups names a server that is saved only as files, by what its image is built on, and gives the line", async () => {
  const said = await warningsOf("corp/store:1", POSTGRES, '.backup("/logs")');
  expect(said).toContain("warning: db runs Postgres, and is saved only as files");
  expect(said).toContain('stack.patch("db", (s) => s.backup("/db/18", postgresDump()));');
  expect(said).toContain('To keep to files: stack.patch("db", (s) => s.backup("/db/18"));');
});

test("it gives no dump for an image in which that would not work", async () => {
  const said = await warningsOf("bitnami/mongodb:7", { Cmd: ["/opt/bitnami/scripts/mongodb/run.sh"] });
  expect(said).toContain("db runs MongoDB, and is saved only as files");
  expect(said).toContain('To say that files will do: stack.patch("db", (s) => s.backup("/bitnami/mongodb/data"));');
  expect(said).not.toContain("mongoDump");
});

test.each([
  ["is dumped", POSTGRES, '.backup("/db/18", postgresDump())'],
  ["is asked for as files", POSTGRES, '.backup("/db/18")'],
  ["is left out", POSTGRES, '.noBackup("/db")'],
  ["only has a server's image", { ...POSTGRES, Cmd: ["crond", "-f"] }, ""],
  ["has its data on no mount", { ...POSTGRES, Env: ["PG_MAJOR=18"] }, ""],
])("it says nothing of a service that %s", async (_, settings, rule) => {
  expect(await warningsOf("corp/store:1", settings, rule)).toBe("");
});

import { afterAll, describe, expect, test } from "vitest";
import { copyDatabase } from "../../../src/operations/copy-database.ts";
import { preview } from "../../../src/operations/preview.ts";
import { restore } from "../../../src/operations/restore.ts";
import { rotate } from "../../../src/operations/rotate.ts";
import { upgrade } from "../../../src/operations/upgrade.ts";
import { DirectDeployment } from "../../support/direct-deployment.ts";

const PASSWORD = `it's "$x" \\ ü`;

describe("MariaDB", () => {
  const [edge, blog] = ["edge", "blog"].map((name) => new DirectDeployment(`maria-${name}`));
  const client = (database) => `const { host, user, password } = ${database};
    stack.service("app", (s) => idle(s).image("mariadb:11.8").tmpfs(["/var/lib/mysql"]).environment({ HOST: host, NAME: user, MYSQL_PWD: password }));`;
  const writeEdge = (version) =>
    edge.write(client(`stack.add(mariadb({ version: "${version}", shared: true })).database("my_notes")`));
  const sql = (stack, statement) =>
    stack.exec(
      "app",
      "sh",
      "-c",
      'mariadb --skip-ssl --default-character-set=utf8mb4 -h "$HOST" -u "$NAME" "$NAME" -Ne "$0"',
      statement,
    );
  afterAll(async () => {
    for (const stack of [edge, blog]) await stack.discard();
  });

  test("makes a database with a user that has no other, whatever is in its password", async () => {
    await edge.standIn.config.set("secret:mariadb-db-my-notes", PASSWORD);
    await writeEdge("10.11").up();
    await sql(
      edge,
      "create table notes (note text); insert into notes values ('ü 😀'); create view seen as select * from notes",
    );
    await expect(sql(edge, "create database myXnotes")).rejects.toThrow("Access denied");
    await expect(
      edge.exec("app", "sh", "-c", 'MYSQL_PWD= mariadb --skip-ssl -h mariadb -u homeport -e "select 1"'),
    ).rejects.toThrow("Access denied");
  });

  test("refuses data of another version, and upgrades it", async () => {
    expect(await writeEdge("11.8").failureOf(preview)).toMatch(
      /needs data of version 11.8, .* holds version 10.11.*homeport upgrade mariadb/s,
    );
    await edge.run(upgrade, "mariadb");
    expect(await sql(edge, "select left(version(), 4), note from seen")).toBe("11.8\tü 😀");
    expect(await writeEdge("10.11").failureOf(upgrade, "mariadb")).toContain(
      "has data of version 11.8, and the stack asks for 10.11",
    );
  });

  test("takes a new password for root", async () => {
    await writeEdge("11.8").run(rotate, "mariadb-password");
    const password = (await edge.secrets())["mariadb-password"];
    expect(await edge.exec("mariadb", "mariadb", "-uroot", `-p${password}`, "-Ne", "select 1")).toBe("1");
  });

  test("gives another stack a database, which that fills from a container, backs up and restores", async () => {
    const container = "maria-old";
    const environment = ["ROOT_PASSWORD=old", "DATABASE=old"].map((one) => `--env=MARIADB_${one}`);
    await blog.docker([
      "run",
      "--detach",
      `--name=${container}`,
      "--label=test-server=maria-blog",
      "--network=none",
      ...environment,
      "homeport-lab/mariadb:10.11",
    ]);
    const fill = "create table posts as select 'moved' as post; create view shown as select * from posts";
    const inOld = (statement) => blog.docker(["exec", container, "mariadb", "-pold", "old", "-Ne", statement]);
    await expect.poll(() => inOld("select @@skip_networking"), { timeout: 120_000, interval: 500 }).toBe("0");
    await inOld(fill);
    await blog
      .write(client('stack.add(sharedMariadb({ stack: "maria-edge" })).database("blog")'))
      .run(copyDatabase, { container, database: "blog" });
    const folder = await blog.backUp();
    await Promise.all([sql(blog, "delete from posts"), sql(edge, "update notes set note = 'later'")]);
    await blog.run(restore, { folder });
    expect(
      await sql(blog, "select post, definer from shown, information_schema.views where table_name = 'shown'"),
    ).toBe("moved\tblog@%");
    expect(await sql(edge, "select * from notes")).toBe("later");
  });
});

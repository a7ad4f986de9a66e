import { readFileSync } from "node:fs";
import { type Contributor, defineContributor } from "homeport";
import type { Database, Redis } from "homeport/contributors";

export interface PageOptions {
  readonly database: Database;
  readonly cache: Redis;
}

/** A page that counts its visits in Postgres and in Redis. The Postgres image has Perl and psql, which is all it needs. */
export const page: Contributor<PageOptions, { url: string }> = defineContributor(
  "page",
  (c, { database, cache }: PageOptions) => {
    const app = c.service("page", (s) =>
      s
        .image("postgres:17.12-trixie")
        .entrypoint(["perl", "/page.pl"])
        .file("/page.pl", readFileSync(new URL("page.pl", import.meta.url), "utf8"))
        .user("nobody")
        .init(true)
        .stopSignal("SIGTERM")
        // The image declares a volume here, which the page has no use for.
        .tmpfs("/var/lib/postgresql/data")
        .environment({
          PGHOST: database.host,
          PGUSER: database.user,
          PGDATABASE: database.name,
          PGPASSWORD_FILE: database.password.file,
          REDIS_HOST: cache.host,
          REDIS_PASSWORD_FILE: cache.password.file,
        })
        .healthcheck({ test: ["CMD", "perl", "/page.pl", "check"], interval: "10s", timeout: "5s" }),
    );
    return { url: c.route({ host: "hello", to: app.port(8080) }) };
  },
);

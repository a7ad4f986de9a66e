// The script that rebuilds indexes, on a real server. Edited records stand in for another release of ICU.
import { postgres } from "homeport/contributors";
import { expect, test } from "vitest";
import { startServer } from "../support/database-server.ts";
import { planOf } from "../support/plans.ts";

const { adapt } = planOf((stack) => stack.add(postgres({ version: 15 }))).services.postgres;
const SERVER = ["docker-entrypoint.sh", "postgres"];
const SETUP = `CREATE DATABASE slow TEMPLATE template0 LOCALE_PROVIDER icu ICU_LOCALE 'en';
CREATE DATABASE parted;
\\connect slow
CREATE FUNCTION inner_part(text) RETURNS text IMMUTABLE LANGUAGE plpgsql AS $$ BEGIN
  IF pg_stat_file('/tmp/slow', true) IS DISTINCT FROM NULL THEN PERFORM pg_sleep(600); END IF; RETURN $1; END $$;
CREATE FUNCTION outer_part(text) RETURNS text IMMUTABLE LANGUAGE plpgsql AS $$ BEGIN RETURN inner_part($1); END $$;
CREATE TABLE notes AS SELECT 'a' AS title;
CREATE INDEX waits ON notes (outer_part(title));
ALTER DATABASE slow SET statement_timeout = 1;
\\connect parted
CREATE COLLATION ours (PROVIDER = icu, LOCALE = 'en');
CREATE TABLE names (name text COLLATE ours) PARTITION BY RANGE (name);
CREATE TABLE early PARTITION OF names FOR VALUES FROM (MINVALUE) TO ('m');
INSERT INTO names VALUES ('aa');
UPDATE pg_collation SET colliculocale = 'da', collversion = '1' WHERE collname = 'ours';
UPDATE pg_database SET datcollversion = '1' WHERE datname = 'slow';`;

test("an interrupted rebuild is done again, and rows that no index can mend are refused", async () => {
  const files = { "/setup.sql": SETUP };
  const server = await startServer("homeport-lab/postgres:15", { files, command: ["sleep", "1d"], flags: ["--init"] });
  const shell = (script, ...words) => server.run(["sh", "-c", script, "sh", ...words]);
  const reindex = () => shell('"$@" 2>&1; echo "exit $?"', ...adapt.command, ...SERVER);
  await shell(`set -e; chmod 1777 /tmp; as() { setpriv --reuid postgres --regid postgres --init-groups "$@"; }
    as initdb --no-sync; as pg_ctl start -l /tmp/log; psql -U postgres -v ON_ERROR_STOP=1 -f /setup.sql; as pg_ctl stop`);

  const interrupted = await shell(
    `touch /tmp/slow; "$@" > /tmp/said 2>&1 &
    until grep -q "rebuilding public.waits" /tmp/said; do kill -0 $! || exit; sleep 0.1; done
    kill $!; wait $!; echo "exit $?"; rm /tmp/slow; ls "$PGDATA"`,
    ...adapt.command,
    ...SERVER,
  );
  expect(interrupted).toMatch(/^exit 1/);
  expect(interrupted).not.toContain("postmaster.pid");

  expect(await reindex()).toMatch(/rebuilding public.waits.*public.early has rows in the wrong partition.*exit 1/s);
  expect(await reindex()).not.toContain("slow");
}, 600_000);

// What other people's Postgres databases have in them, and a dump could lose or fail to load. All of it is run by psql as the superuser.

/** Functions that name others with no schema, in each place where a load runs them. Immich has such a one. */
export const UNQUALIFIED_CALLS = `
CREATE FUNCTION half(integer) RETURNS integer IMMUTABLE LANGUAGE sql AS 'SELECT $1 / 2';
CREATE FUNCTION quarter(integer) RETURNS integer IMMUTABLE LANGUAGE sql AS 'SELECT half(half($1))';
CREATE FUNCTION eighth(integer) RETURNS integer IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN half(quarter($1)); END';
CREATE SCHEMA shop;
CREATE FUNCTION shop.is_small(integer) RETURNS boolean IMMUTABLE LANGUAGE sql AS 'SELECT quarter($1) < 100';
CREATE FUNCTION own_path() RETURNS text LANGUAGE sql SET search_path = shop AS 'SELECT current_setting(''search_path'')';
CREATE TABLE amounts (whole integer CHECK (shop.is_small(whole)), part integer GENERATED ALWAYS AS (quarter(whole)) STORED);
CREATE INDEX ON amounts (eighth(whole));
INSERT INTO amounts VALUES (40);
`;

/** What only a superuser may own. */
export const SUPERUSERS_THINGS = `
CREATE EXTENSION postgres_fdw;
CREATE EXTENSION dblink;
CREATE SERVER elsewhere FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host 'elsewhere.invalid');
CREATE USER MAPPING FOR PUBLIC SERVER elsewhere OPTIONS (user 'guest');
CREATE FOREIGN TABLE far (note text) SERVER elsewhere;
CREATE PUBLICATION everything FOR ALL TABLES;
CREATE SUBSCRIPTION news CONNECTION 'host=elsewhere.invalid' PUBLICATION everything WITH (connect = false);
CREATE TABLE changes (tag text);
CREATE FUNCTION note_change() RETURNS event_trigger LANGUAGE plpgsql AS 'BEGIN INSERT INTO public.changes VALUES (tg_tag); END';
CREATE EVENT TRIGGER noted ON ddl_command_end EXECUTE FUNCTION note_change();
`;

/** The lines of a dump that the loader acts on, as someone's text. */
export const LINES_OF_A_DUMP = [
  "CREATE ROLE postgres;",
  "COPY public.notes (note) FROM stdin;",
  "CREATE EXTENSION IF NOT EXISTS timescaledb WITH SCHEMA public;",
  "SET transaction_timeout = 0;",
  "ALTER SYSTEM SET work_mem = 1;",
  "-- PostgreSQL database dump complete",
  "-- homeport: end of dump",
  "\\.",
];

/** What a database of any kind of dump must come back with. */
export const AWKWARD_DATABASE = `${UNQUALIFIED_CALLS}
CREATE COLLATION phonebook (provider = icu, locale = 'de-u-co-phonebk');
CREATE TYPE mood AS ENUM ('sad', 'it''s fine');
CREATE TYPE span AS RANGE (subtype = float8);
CREATE DOMAIN small AS integer CHECK (shop.is_small(VALUE));
CREATE TABLE notes (id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY, note text COLLATE phonebook, mood mood, size small, bytes bytea);
INSERT INTO notes (note, mood, size, bytes) VALUES ('ü 😀', 'sad', 4, '\\x00ff27'), (repeat('x', 20000), NULL, NULL, NULL);
CREATE FUNCTION pasted() RETURNS text LANGUAGE sql AS $body$ SELECT $text$
${LINES_OF_A_DUMP.join("\n")}
$text$ $body$;
CREATE UNLOGGED TABLE cache AS SELECT 'warm' AS state;
CREATE TABLE secrets (owner text);
INSERT INTO secrets VALUES ('nobody');
ALTER TABLE secrets ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY;
CREATE POLICY own ON secrets USING (owner = current_user);
CREATE TABLE events (day integer PRIMARY KEY, note integer REFERENCES notes) PARTITION BY RANGE (day);
CREATE TABLE early PARTITION OF events FOR VALUES FROM (0) TO (10);
CREATE TRIGGER unchanged BEFORE UPDATE ON events FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger();
INSERT INTO events VALUES (1, 1);
CREATE VIEW moods AS SELECT mood FROM notes;
CREATE MATERIALIZED VIEW totals AS SELECT count(*) FROM notes;
CREATE MATERIALIZED VIEW later AS SELECT 1 AS one WITH NO DATA;
CREATE TABLE "line
break" ("it's ""quoted""" text DEFAULT E'two\\nlines');
INSERT INTO "line
break" DEFAULT VALUES;
SELECT lo_from_bytea(424242, 'large');
${SUPERUSERS_THINGS}`;

/** What only a dump of the whole server has. It makes the roles reader and lead, and the databases synapse and german. */
export const AWKWARD_SERVER = `
CREATE ROLE reader LOGIN PASSWORD 'reads';
CREATE ROLE lead CREATEROLE;
GRANT reader TO lead WITH ADMIN OPTION;
ALTER ROLE reader SET statement_timeout = '5s';
ALTER ROLE ALL SET lock_timeout = '7s';
ALTER SYSTEM SET work_mem = '9MB';
ALTER DATABASE postgres SET timezone = 'Asia/Tokyo';
CREATE DATABASE synapse TEMPLATE template0 LOCALE 'C' ENCODING 'LATIN1' OWNER reader;
CREATE DATABASE german TEMPLATE template0 LOCALE_PROVIDER icu ICU_LOCALE 'de';
`;

/** For a database that has PostGIS, on a server that has pgvector. */
export const PLACES_AND_VECTORS = `
CREATE EXTENSION vector;
INSERT INTO spatial_ref_sys (srid, proj4text) VALUES (990001, '+proj=longlat +ellps=WGS84');
CREATE TABLE places (spot geometry(Point, 990001), looks vector(3));
CREATE INDEX ON places USING gist (spot);
CREATE INDEX ON places USING hnsw (looks vector_l2_ops);
INSERT INTO places VALUES (ST_SetSRID(ST_Point(13.4, 52.5), 990001), '[1,2,3]');
`;

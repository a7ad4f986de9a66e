// Postgres images that few tests need. Those load them with `loadLargeImages`.

import { account, type ImageRecipe, PATH, postgresImage } from "./image-recipes.ts";

/** Debian's stable release has no 18. conda-forge's build looks for its socket in /tmp, unless it is told the official image's folder. */
export const POSTGRES_18: ImageRecipe = {
  tag: "homeport-lab/postgres:18",
  replaces: "postgres:18",
  suite: "trixie",
  packages: ["coreutils", "util-linux", "libc-bin"],
  condaPackages: ["postgresql=18.6", "pgvector=0.8.1"],
  overlay: "postgres",
  setup: [
    account("postgres", "/var/lib/postgresql"),
    "mkdir -p /var/lib/postgresql /run/postgresql /docker-entrypoint-initdb.d",
    "chown 999:999 /var/lib/postgresql /run/postgresql; chmod 1777 /var/lib/postgresql; chmod 3777 /run/postgresql",
    `echo "listen_addresses = '*'" >> /opt/conda/share/postgresql.conf.sample`,
    `echo "unix_socket_directories = '/var/run/postgresql'" >> /opt/conda/share/postgresql.conf.sample`,
    "rm -f /opt/conda/lib/*.a",
  ],
  config: [
    `ENV PATH=${PATH}:/opt/conda/bin PG_MAJOR=18 LANG=C.UTF-8 PGHOST=/var/run/postgresql`,
    ...postgresImage(18, "trixie").config.filter((line) => !line.startsWith("ENV PATH=")),
  ],
};

const POSTGIS_EXTENSIONS = ["postgis", "postgis_topology", "fuzzystrmatch", "postgis_tiger_geocoder"]
  .map((name) => `CREATE EXTENSION IF NOT EXISTS ${name};`)
  .join("\n");

/** As in postgis/postgis, both POSTGRES_DB and a template get the extensions. */
const POSTGIS_FIRST_START = `CREATE DATABASE template_postgis IS_TEMPLATE true;
${POSTGIS_EXTENSIONS}
\\connect template_postgis
${POSTGIS_EXTENSIONS}`;

const POSTGRES_17 = postgresImage(17, "trixie");

/** It has pgvector and TimescaleDB too. A server that uses the latter must be started with `-c shared_preload_libraries=timescaledb`. */
export const POSTGIS: ImageRecipe = {
  ...POSTGRES_17,
  tag: "homeport-lab/postgis:17-3.5",
  replaces: "postgis/postgis",
  packages: [...POSTGRES_17.packages, "postgresql-17-postgis-3", "postgresql-17-pgvector", "postgresql-17-timescaledb"],
  setup: [
    ...(POSTGRES_17.setup ?? []),
    // The package's own script would make these links.
    'for file in /usr/share/postgresql/17/extension/*-3.control; do ln -s "$file" "${file%-3.control}.control"; done',
    // Rasters and solids take large libraries.
    "cd /usr/lib/*-linux-gnu; rm -rf libgdal* libSFCGAL* libx265* libaom* libpoppler* libhdf5* libspatialite* libxerces* lapack blas",
    `echo "timescaledb.telemetry_level = off" >> /usr/share/postgresql/17/postgresql.conf.sample`,
    `cat > /docker-entrypoint-initdb.d/10_postgis.sql <<'SQL'\n${POSTGIS_FIRST_START}\nSQL`,
  ],
};

// One major version of Postgres on two releases of glibc, each with a real en_US.UTF-8, as the official images have it.
// Debian has no major version in two suites. conda-forge's builds use the system's C library, and have no ICU.
import type { Suite } from "./debian.ts";
import { type ImageRecipe, PATH, postgresImage } from "./image-recipes.ts";

const SAMPLE = "/opt/conda/share/postgresql.conf.sample";

function postgres16(version: string, suite: Suite): ImageRecipe {
  const { overlay, setup = [], config } = postgresImage(16, suite);
  return {
    tag: `homeport-lab/postgres:${version}-${suite}`,
    suite,
    packages: ["coreutils", "util-linux", "dash", "libc-bin", "locales-all"],
    condaPackages: [`postgresql=${version}`],
    overlay,
    setup: [
      `mkdir -p /usr/share/postgresql/16; ln -s ${SAMPLE} /usr/share/postgresql/16`,
      `echo "unix_socket_directories = '/var/run/postgresql'" >> ${SAMPLE}`,
      ...setup,
      "cp -rL /usr/lib/locale/en_US.utf8 /usr/lib/locale/C.utf8 /tmp",
      "rm -r /usr/lib/locale/*; mv /tmp/*.utf8 /usr/lib/locale",
      "rm -f /opt/conda/lib/*.a",
    ],
    config: [...config, `ENV PATH=${PATH}:/opt/conda/bin PGHOST=/var/run/postgresql LANG=en_US.utf8`],
  };
}

export const POSTGRES_ON_BOOKWORM: ImageRecipe = postgres16("16.4", "bookworm");
export const POSTGRES_ON_TRIXIE: ImageRecipe = postgres16("16.14", "trixie");

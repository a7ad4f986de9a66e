import { account, type ImageRecipe, PATH } from "./image-recipes.ts";

const PROGRAMS = "mysqld mysql mysqldump mysqladmin";

/** Oracle's MySQL, as conda-forge builds it. */
export function mysqlImage(version: string): ImageRecipe {
  const series = version.replace(/\.\d+$/, "");
  return {
    tag: `homeport-lab/mysql:${series}`,
    replaces: `mysql:${series}`,
    suite: "trixie",
    packages: ["coreutils", "util-linux", "sed", "grep"],
    condaPackages: [`mysql-server=${version}`, `mysql-client=${version}`],
    overlay: "mysql",
    setup: [
      account("mysql", "/var/lib/mysql"),
      "mkdir -p /var/lib/mysql /var/lib/mysql-files /run/mysqld /docker-entrypoint-initdb.d /etc/mysql/conf.d",
      "chown 999:999 /var/lib/mysql /var/lib/mysql-files /run/mysqld; chmod 1777 /var/lib/mysql /run/mysqld",
      // The other programs and the static libraries are half of the image.
      `cd /opt/conda; mv bin all; mkdir bin; for name in ${PROGRAMS}; do mv all/$name bin; done; rm -rf all lib/*.a`,
    ],
    config: [
      `ENV PATH=${PATH}:/opt/conda/bin MYSQL_MAJOR=${series}`,
      "VOLUME /var/lib/mysql",
      'ENTRYPOINT ["docker-entrypoint.sh"]',
      'CMD ["mysqld"]',
      "EXPOSE 3306",
    ],
  };
}

export const MYSQL: ImageRecipe = mysqlImage("8.4.2");

import type { DatabaseAccess, DatabaseDialect, ServiceBuilder } from "homeport";
import { CONNECT } from "../dumps/mysql.ts";
import { PATIENTLY, SETTING, script, WAIT_TO_DUMP } from "../dumps/shell.ts";

export const PORT = 3306;
export const SOCKET_FOLDER = "/run/mysqld";
/** It needs no password, and can come in only through the socket. So it works even when root's password is not the stack's. */
const ADMIN = "homeport";
const CREATE_ADMIN = `CREATE USER IF NOT EXISTS ${ADMIN}@localhost;
GRANT ALL ON *.* TO ${ADMIN}@localhost WITH GRANT OPTION;
`;
const INIT_FILE = "/etc/homeport/init.sql";
export const CLIENT = `mariadb --socket=${SOCKET_FOLDER}/mysqld.sock --user=${ADMIN} --batch --skip-column-names`;

const START = [SETTING, PATIENTLY, CONNECT, `patiently ${WAIT_TO_DUMP} is_up < /dev/null`];

const LIST = `sql --execute="SELECT CONCAT(COALESCE(SUM(data_length + index_length), 0), ' ', table_schema) FROM information_schema.tables
  WHERE table_schema NOT IN ('mysql', 'sys', 'information_schema', 'performance_schema') GROUP BY table_schema"`;

/** A dump names the account that each view and routine runs as, and may name its old database. Neither is on this server. */
const LOAD = `q=$(printf '\\140')
sql --execute="DROP DATABASE IF EXISTS $q$0$q; CREATE DATABASE $q$0$q CHARACTER SET utf8mb4" < /dev/null
LC_ALL=C sed -E "/^(.[*]!|CREATE DEFINER)/s/DEFINER=$q[^$q]*$q(@$q[^$q]*$q)?/DEFINER=$q$0$q@$q%$q/; s/^ALTER DATABASE $q[^$q]*$q/ALTER DATABASE/" |
  sql --max-allowed-packet=1G --database="$0" > /dev/null`;

export const MARIADB: DatabaseDialect = {
  kind: "mariadb",
  scheme: "mysql",
  port: PORT,
  reservedNames: /^(mysql|sys|information_schema|performance_schema|root|healthcheck|public|none|homeport)$/,
  longestName: 64,
  list: script(...START, LIST),
  dump: script(...START, 'dump -- "$0"'),
  load: script(...START, LOAD),
  emptyServer: (s, access) => asServer(s, access, []).environment({ MARIADB_ROOT_PASSWORD: "drill" }),
};

export function asServer(
  s: ServiceBuilder,
  { image, socket }: Pick<DatabaseAccess, "image" | "socket">,
  flags: readonly string[],
): ServiceBuilder {
  return (
    s
      .image(image)
      // Without names, `localhost` means the socket alone.
      .command(["mariadbd", ...flags, "--skip-name-resolve", `--init-file=${INIT_FILE}`])
      .environment({ HOMEPORT_ADMIN: ADMIN })
      .file(INIT_FILE, CREATE_ADMIN)
      .mount(socket, SOCKET_FOLDER)
      // The temporary server of a first run has no network.
      .healthcheck({
        test: ["CMD", "sh", "-c", `[ "$(${CLIENT} --execute='SELECT @@skip_networking')" = 0 ]`],
        interval: "10s",
        timeout: "5s",
        start_period: "5m",
      })
  );
}

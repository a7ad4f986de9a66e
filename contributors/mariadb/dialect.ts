import { type DatabaseAccess, type DatabaseDialect, type ServiceBuilder, shellScript } from "homeport";
import { MYSQL_COMMANDS } from "../dumps/mysql.ts";

export const PORT = 3306;
export const SOCKET_FOLDER = "/run/mysqld";
/** It needs no password, and can come in only through the socket. So it works even when root's password is not the stack's. */
const ADMIN = "homeport";
const CREATE_ADMIN = `CREATE USER IF NOT EXISTS ${ADMIN}@localhost;
GRANT ALL ON *.* TO ${ADMIN}@localhost WITH GRANT OPTION;
`;
const INIT_FILE = "/etc/homeport/init.sql";

export const MARIADB: DatabaseDialect = {
  kind: "mariadb",
  scheme: "mysql",
  port: PORT,
  reservedNames: /^(mysql|sys|information_schema|performance_schema|root|healthcheck|public|none|homeport)$/,
  longestName: 64,
  list: ["sh", "-ec", shellScript("list-databases.sh", import.meta.url)],
  ...MYSQL_COMMANDS,
  names: ["sh", "-ec", shellScript("name-databases.sh", import.meta.url)],
  logIn: ["sh", "-ec", shellScript("log-in.sh", import.meta.url)],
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
      .healthcheck({
        test: ["CMD", "sh", "-c", shellScript("health-check.sh", import.meta.url)],
        interval: "10s",
        timeout: "5s",
        start_period: "5m",
      })
  );
}

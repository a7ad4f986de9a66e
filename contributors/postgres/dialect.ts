import type { DatabaseDialect } from "homeport";
import { DATABASE_COMMANDS } from "../dumps/postgres.ts";

export const PORT = 5432;
/** Twice Postgres's own, which is too few to create a schema as large as GitLab's in one transaction. */
export const DEFAULT_SETTINGS = { max_locks_per_transaction: 128 };

/** Over TCP, because the temporary server of a first run answers on the socket. */
export const HEALTH_CHECK = {
  test: ["CMD", "pg_isready", "-h", "127.0.0.1", "-U", "postgres"],
  interval: "10s",
  timeout: "5s",
  start_period: "5m",
};

export const POSTGRES: DatabaseDialect = {
  kind: "postgres",
  scheme: "postgres",
  query: "?sslmode=disable",
  port: PORT,
  reservedNames: /^(postgres|template[01]|public|none|pg_.*|homeport_load_.*)$/,
  longestName: 63,
  ...DATABASE_COMMANDS,
  emptyServer: (s, { image, socket, socketFolder }) =>
    s
      .image(image)
      .command(serverCommand(DEFAULT_SETTINGS))
      .environment({ POSTGRES_PASSWORD: "drill" })
      .mount(socket, socketFolder)
      .shmSize("256m")
      .healthcheck(HEALTH_CHECK),
};

export function serverCommand(settings: Readonly<Record<string, string | number | boolean>>): string[] {
  return ["postgres", ...Object.entries(settings).flatMap(([name, value]) => ["-c", `${name}=${value}`])];
}

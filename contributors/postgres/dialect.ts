import type { DatabaseDialect } from "homeport";
import { DATABASE_COMMANDS } from "../dumps/postgres.ts";
import { standInCommand } from "./command.ts";

export const PORT = 5432;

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
  emptyServer: (s, { image, socket, socketFolder }, command) =>
    s
      .image(image)
      .command(standInCommand(image, command))
      .environment({ POSTGRES_PASSWORD: "drill" })
      .mount(socket, socketFolder)
      .shmSize("256m")
      .healthcheck(HEALTH_CHECK),
};

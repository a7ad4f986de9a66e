import { type Secret, type ServiceBuilder, shellScript } from "homeport";

function runSql(job: ServiceBuilder, password: Secret, statements: string): ServiceBuilder {
  const script = shellScript("run-sql.sh", import.meta.url).replace("$STATEMENTS", () => statements);
  return job.entrypoint(["sh", "-ec", script]).environment({ PASSWORD_FILE: password.file });
}

function withPassword(statement: string): string {
  return `EXECUTE IMMEDIATE CONCAT('${statement.replaceAll("'", "''")} IDENTIFIED BY PASSWORD ', QUOTE(@hash));`;
}

/** The image reads root's password on a first run only. */
export function setRootPassword(job: ServiceBuilder, password: Secret): ServiceBuilder {
  return runSql(
    job,
    password,
    ["localhost", "%"].map((host) => withPassword(`ALTER USER IF EXISTS root@'${host}'`)).join("\n"),
  );
}

/** `name` has only letters, digits, "_" and "-". */
export function createDatabase(job: ServiceBuilder, name: string, password: Secret): ServiceBuilder {
  const account = `'${name}'@'%'`;
  // In a grant, "_" stands for any character.
  const pattern = name.replaceAll("_", "\\_");
  const statements = [
    "SET sql_mode = 'ANSI_QUOTES';",
    `CREATE DATABASE IF NOT EXISTS "${name}" CHARACTER SET utf8mb4;`,
    withPassword(`CREATE USER IF NOT EXISTS ${account}`),
    withPassword(`ALTER USER ${account}`),
    `GRANT ALL ON "${pattern}".* TO ${account};`,
  ];
  return runSql(job, password, statements.join("\n"));
}

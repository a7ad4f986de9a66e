// The official database images, which a backup must dump and not copy.

import type { Service } from "../../generated/documents/compose-file.ts";
import { mapLeaves } from "../core/data.ts";
import { currentValue } from "../documents/compose/environment.ts";
import type { ComposeProject } from "../documents/compose/load/index.ts";
import { asMap } from "../documents/compose/normalize.ts";

export interface DumpLine {
  /** The export of `homeport/contributors` that it uses. */
  readonly helper: string;
  readonly line: string;
}

const OFFICIAL = /^(?:(?:[^/]*[.:][^/]*\/)?(?:.*\/)?library\/|docker\.io\/)?(postgres|mariadb|mysql|redis)(?::|@|$)/;

interface Dump {
  readonly helper: string;
  readonly folder: string;
  readonly file?: string;
}

interface Database {
  /** Matches a command that starts the server. */
  readonly server: RegExp;
  readonly dump: (command: string, service: Service) => Dump | undefined;
}

const DATABASES: Readonly<Record<string, Database>> = {
  postgres: { server: /(^|\.sh |exec |-c )postgres( -|$)/, dump: postgresDump },
  mariadb: { server: /\b(mysqld|mariadbd)\b/, dump: mysqlDump },
  mysql: { server: /\bmysqld\b/, dump: mysqlDump },
  redis: { server: /\bredis-server\b|\.conf\b/, dump: redisDump },
};

/** By service. */
export function dumpLines({ file, lookup }: ComposeProject): Map<string, DumpLine> {
  const filledIn = (leaf: unknown): unknown => (typeof leaf === "string" ? (currentValue(leaf, lookup) ?? "") : leaf);
  return new Map(
    Object.entries(file.services ?? {}).flatMap(([name, service]) => {
      const line = dumpLine(name, mapLeaves(service, filledIn) as Service);
      return line ? [[name, line] as const] : [];
    }),
  );
}

function dumpLine(name: string, service: Service): DumpLine | undefined {
  const command = [service.entrypoint ?? [], service.command ?? []].flat().join(" ");
  const database = DATABASES[OFFICIAL.exec(service.image ?? "")?.[1] ?? ""];
  // The image may be there for its client, as in a sidecar that makes dumps of its own.
  const isServer = database && (command === "" || command.startsWith("-") || database.server.test(command));
  const dump = isServer && database.dump(command, service);
  if (!dump) return undefined;
  const { helper, folder, file } = dump;
  const call = `${helper}(${file ? JSON.stringify(file) : ""})`;
  const line = `stack.patch(${JSON.stringify(name)}, (s) => s.backup(${JSON.stringify(folder)}, ${call}));`;
  return { helper, line: `// A backup dumps this database, and does not copy its files.\n${line}` };
}

function flagIn(command: string, name: string): string | undefined {
  return new RegExp(`--${name}[ =]+["']?([^\\s"']+)`).exec(command)?.[1];
}

function postgresDump(_command: string, { environment = {} }: Service): Dump {
  const { PGDATA } = asMap("environment", environment) as Record<string, unknown>;
  return {
    helper: "postgresDump",
    folder: typeof PGDATA === "string" && PGDATA.startsWith("/") ? PGDATA : "/var/lib/postgresql/data",
  };
}

function mysqlDump(command: string): Dump {
  return { helper: "mysqlDump", folder: flagIn(command, "datadir") ?? "/var/lib/mysql" };
}

function redisDump(command: string): Dump | undefined {
  // A restore of a dump empties the folder, so a Redis that has its settings there is saved as files.
  if (/(^| )(\/data\/|\.\/|)[^ /]+\.conf\b/.test(command)) return undefined;
  const isAppendOnly = flagIn(command, "appendonly") === "yes";
  const file = isAppendOnly ? (flagIn(command, "appendfilename") ?? "appendonly.aof") : flagIn(command, "dbfilename");
  return { helper: "redisDump", folder: flagIn(command, "dir") ?? "/data", file };
}

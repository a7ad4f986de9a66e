import type { Readable } from "node:stream";
import { ExitError } from "../command/errors.ts";
import type { Output } from "../command/execute.ts";
import type { Container } from "../command/parsers/docker.ts";
import { linesOf } from "../command/parsers/json.ts";
import { HomeportError } from "../core/problem.ts";
import type { Sink } from "../core/streams.ts";
import type { DatabaseCommands, Plan, PlannedDatabase } from "../stack/plan/plan.ts";
import type { Task } from "./docker/api.ts";
import type { Engine } from "./docker/engine.ts";
import { refusalOf } from "./docker/errors.ts";
import { BRIEF, LENGTHY } from "./docker/limits.ts";

/** A database with all that it takes to dump and load it, as plain data. */
export interface DatabaseUnit extends Pick<PlannedDatabase, "name" | "commands"> {
  /** The server's. */
  readonly stack: string;
  readonly service: string;
}

export function databaseUnit({ project, links }: Plan, { name, server, commands }: PlannedDatabase): DatabaseUnit {
  const { stack = project, service = server } = links?.[server] ?? {};
  return { name, commands, stack, service };
}

export async function hasTables(engine: Engine, unit: DatabaseUnit): Promise<boolean> {
  const server = await DatabaseServer.of(engine, unit);
  return (await server.list()).has(unit.name);
}

/** The databases in one running container. */
export class DatabaseServer {
  constructor(
    private readonly engine: Engine,
    private readonly container: Container,
    private readonly commands: DatabaseCommands,
    /** Whether the databases that it dumps are the stack's own, and so under its lock. */
    private readonly isOwn = false,
  ) {}

  /** Nothing, if it is not running. */
  static async find(engine: Engine, { stack, service, commands }: DatabaseUnit): Promise<DatabaseServer | undefined> {
    const container = (await engine.containersOf(stack, service)).find(({ State }) => State.Status === "running");
    return container && new DatabaseServer(engine, container, commands, true);
  }

  static async of(engine: Engine, unit: DatabaseUnit): Promise<DatabaseServer> {
    const { stack, service } = unit;
    const server = await DatabaseServer.find(engine, unit);
    if (server) return server;
    throw new HomeportError({
      message: `the ${service} of ${stack} is not running`,
      hint: `Deploy ${stack} first. \`homeport up --all\` deploys every stack in order.`,
    });
  }

  /** The size in bytes of each database that has tables, by name. */
  async list(): Promise<Map<string, number>> {
    const output = await this.#run(this.commands.list, "list its databases", { silence: BRIEF });
    const rows = linesOf(output).map((line) => line.split(/ (.*)/));
    return new Map(rows.map(([size, name = ""]) => [name, Number(size)]));
  }

  /** Those of all its databases. Nothing, if its contributor has no command for that. */
  async names(): Promise<string[] | undefined> {
    const { names } = this.commands;
    return names && linesOf(await this.#run(names, "name its databases", { silence: BRIEF }));
  }

  /** A line for each thing in a database. Nothing, if its contributor has no command for that. */
  async contents(name: string, signal?: AbortSignal): Promise<string[] | undefined> {
    const { contents } = this.commands;
    const action = `list the contents of the database ${name}`;
    return contents && linesOf(await this.#run([...contents, name], action, { signal, silence: BRIEF })).sort();
  }

  /** Whether a database's role is known not to get in with a password. */
  async refuses(name: string, password: string): Promise<boolean> {
    const { logIn } = this.commands;
    if (!logIn) return false;
    const task = { title: `a login to the database ${name}`, stdin: password, silence: BRIEF };
    return Boolean(await refusalOf(this.engine.docker.exec(this.container.Id, { command: [...logIn, name] }, task)));
  }

  async dump(name: string, sink: Sink): Promise<void> {
    await this.#run([...this.commands.dump, name], `dump the database ${name}`, {
      ...sink,
      silence: LENGTHY,
      workOf: "command",
      isExclusive: this.isOwn,
    });
  }

  async load(name: string, stdin: Readable, signal?: AbortSignal): Promise<void> {
    await this.#run([...this.commands.load, name], `load the database ${name}`, {
      stdin,
      signal,
      silence: LENGTHY,
      workOf: "container",
    });
  }

  async #run(command: readonly string[], action: string, task: Omit<Task, "title">): Promise<Output> {
    const name = this.container.Name.slice(1);
    return this.engine.docker
      .exec(this.container.Id, { command }, { ...task, title: `${name} to ${action}` })
      .catch((error) => {
        if (!(error instanceof ExitError)) throw error;
        throw new HomeportError({ message: `${name} cannot ${action}`, hint: (error.stderr || error.stdout).trim() });
      });
  }
}

// The deploys of an ordinary day: thirty services are up, and nothing or one of them has changed.

import { once } from "node:events";
import { mkdirSync } from "node:fs";
import { type AddressInfo, connect, createServer, type Server, type Socket } from "node:net";
import { delimiter, join } from "node:path";
import { SshServer } from "../lab/ssh-server.ts";
import { writeText } from "../src/core/text-file.ts";
import { clear, type Lab, projectWith } from "./deploys.ts";
import { type Case, type Medians, race, ratio } from "./measure.ts";
import type { BenchProject } from "./project.ts";
import { PROJECT, stackOf, workload } from "./workload.ts";

const SERVICES = 30;
const ROUND_TRIP = 40;

type Environment = Readonly<Record<string, string>>;
/** The limit, and the aim. */
type Bounds = Record<"idle" | "changed", readonly [number, number]>;

export function everydayCases(lab: Lab): Case[] {
  return [
    {
      title: `${SERVICES} services, every day, on this machine`,
      async run(folder) {
        const project = await projectWith(SERVICES, folder, lab);
        return againstCompose(project, {}, { idle: [1.2, 0.8], changed: [2, 1.5] });
      },
    },
    {
      title: `${SERVICES} services, every day, over SSH`,
      async run(folder) {
        const project = await projectWith(SERVICES, folder, lab);
        return overSlowSsh(project, (env) => againstCompose(project, env, { idle: [1, 0.7], changed: [1, 0.7] }));
      },
    },
    {
      title: `nothing to do with 300 services, against ${SERVICES}`,
      async run(folder) {
        const project = await projectWith(SERVICES, folder, lab);
        const up = () => project.homeport("up", "--yes");
        const timed = async (count: number): Promise<Medians> => {
          writeText(join(project.folder, `stacks/${PROJECT}.ts`), stackOf(workload(count)));
          await up();
          return race([{ title: `${count} services`, run: up }]);
        };
        try {
          const medians = { ...(await timed(SERVICES)), ...(await timed(300)) };
          return { medians, verdicts: [ratio(medians, "300 services", `${SERVICES} services`, 3, 1.5)] };
        } finally {
          await clear(project);
        }
      },
    },
  ];
}

/** One after the other, so that the engine runs the health checks of thirty services and not of sixty. */
async function againstCompose(project: BenchProject, env: Environment, bounds: Bounds): ReturnType<Case["run"]> {
  let version = 0;
  const change = (): void => {
    version++;
    writeText(join(project.folder, `stacks/${PROJECT}.ts`), stackOf(workload(SERVICES, { version })));
    writeText(join(project.folder, "tuned.json"), workload(SERVICES, { tuned: true, version }));
  };
  const timed = async (tool: string, up: (env: Environment) => Promise<string>): Promise<Medians> => {
    const run = () => up(env);
    const contenders = [
      { title: `${tool}, idle`, run },
      { title: `${tool}, changed`, prepare: change, run },
    ];
    await up({});
    return race(contenders).finally(() => clear(project));
  };
  const medians = {
    ...(await timed("homeport", (own) => project.homeportWith(own, "up", "--yes"))),
    ...(await timed("Compose", (own) => project.run(["docker", "compose", "--file=tuned.json", "up", "--wait"], own))),
  };
  const verdicts = Object.entries(bounds).map(([title, [limit, aim]]) =>
    ratio(medians, `homeport, ${title}`, `Compose, ${title}`, limit, aim),
  );
  return { medians, verdicts };
}

/** Runs `work` with the variables that lead to the lab's engine through an sshd on a slow link. */
async function overSlowSsh<T>(project: BenchProject, work: (env: Environment) => Promise<T>): Promise<T> {
  const folder = join(project.folder, "../ssh");
  mkdirSync(folder);
  const unused = await listening(createServer());
  const sshd = new SshServer(folder, portOf(unused));
  unused.close();
  const link = await listening(
    createServer({ noDelay: true }, (client) => {
      const server = connect({ host: "127.0.0.1", port: sshd.port, noDelay: true });
      forwardLate(client, server);
      forwardLate(server, client);
    }),
  );
  try {
    const bin = await sshd.start(project.env.DOCKER_HOST ?? "", ["MaxStartups 100"]);
    const DOCKER_HOST = `ssh://root@${SshServer.ALIAS}:${portOf(link)}`;
    return await work({ DOCKER_HOST, PATH: [bin, project.env.PATH].join(delimiter) });
  } finally {
    link.close();
    await sshd.stop();
  }
}

function forwardLate(from: Socket, to: Socket): void {
  const late = (action: () => void): unknown => setTimeout(action, ROUND_TRIP / 2);
  from.on("data", (data) => late(() => to.write(data)));
  from.on("close", () => late(() => to.end())).on("error", () => to.destroy());
}

async function listening(server: Server): Promise<Server> {
  await once(server.listen(0, "127.0.0.1"), "listening");
  return server;
}

function portOf(server: Server): number {
  return (server.address() as AddressInfo).port;
}

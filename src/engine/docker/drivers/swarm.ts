import { setTimeout as sleep } from "node:timers/promises";
import type { Runnable } from "../../../command/command.ts";
import type { RunOptions } from "../../../command/execute.ts";
import { jsonObjects, linesOf } from "../../../command/parsers/json.ts";
import * as parse from "../../../command/parsers/swarm.ts";
import type { Wait } from "../../../core/deadline.ts";
import type { Driver } from "../api.ts";
import { isRefusal } from "../errors.ts";
import { SWARM } from "../labels.ts";
import type { FileKind, StackListing, StoredFile, SwarmApi } from "../swarm-api.ts";
import type { Client } from "./client.ts";
import { type EngineSocket, filters } from "./socket.ts";

/** The filter by which Docker's own client follows an update. */
const UP_TO_DATE = "_up-to-date";
const UPDATE_ATTEMPTS = 10;
const UPDATE_PAUSE = 100;

/** A config or a secret. */
interface FileObject {
  readonly Spec: Omit<StoredFile, "CreatedAt">;
  readonly CreatedAt: string;
}

export function swarmDriver(client: Client, socket: EngineSocket): Driver<SwarmApi> {
  const { docker } = client;

  /** Swarm itself changes nodes and services. A command that it finds stale has changed nothing, and reads anew when it is repeated. */
  async function update(wait: Wait, command: Runnable, options?: RunOptions): Promise<void> {
    for (let attempt = 1; ; attempt++) {
      try {
        await client.run(wait, command, options);
        return;
      } catch (error) {
        if (!isRefusal(error, "stale") || attempt === UPDATE_ATTEMPTS) throw error;
        await sleep(UPDATE_PAUSE * attempt);
      }
    }
  }

  async function inspectTasks(wait: Wait, ids: readonly string[]): Promise<parse.Task[]> {
    const paths = ids.map((id) => `/tasks/${id}`);
    return (
      (await socket.getEach<parse.Task>(wait, paths)) ??
      client.inspect(wait, ids, (names) => docker.inspect({ names, type: "task" }), parse.tasks)
    );
  }

  async function listStackBySocket(wait: Wait, label: string): Promise<StackListing | undefined> {
    const inspectServices = async (): Promise<parse.Service[] | undefined> => {
      const listed = await socket.get<parse.Service[]>(wait, `/services?${filters({ label })}`);
      // With the defaults, as the client inspects a service, or the two would give it different identities.
      const paths = listed?.map(({ ID }) => `/services/${ID}?insertDefaults=true`);
      return paths && socket.getEach<parse.Service>(wait, paths);
    };
    const [services, tasks] = await Promise.all([
      inspectServices(),
      socket.get<parse.Task[]>(wait, `/tasks?${filters({ label })}`),
    ]);
    const current = await socket.get<parse.Task[]>(wait, `/tasks?${filters({ label, [UP_TO_DATE]: "true" })}`);
    return services && tasks && current && { services, tasks, current: current.map(({ ID }) => ID) };
  }

  async function listStackByClient(wait: Wait, stack: string, label: string): Promise<StackListing> {
    const taskIds = async (filter?: string): Promise<string[]> =>
      linesOf(await client.runOnExisting(wait, docker.stack.ps({ stack, filter, quiet: true, noTrunc: true })));
    const listing = docker.service.ls({ quiet: true, filter: { label } });
    const [names, ids] = await Promise.all([client.run(wait, listing).then(linesOf), taskIds()]);
    const [services, tasks, current] = await Promise.all([
      client.inspect(wait, names, (some) => docker.service.inspect({ services: some }), parse.services),
      inspectTasks(wait, ids),
      taskIds(`${UP_TO_DATE}=true`),
    ]);
    return { services, tasks, current };
  }

  async function listFilesByClient(wait: Wait, kind: FileKind, label: string): Promise<FileObject[]> {
    const ids = linesOf(
      await client.run(wait, docker[kind === "configs" ? "config" : "secret"].ls({ quiet: true, filter: { label } })),
    );
    const inspect = (names: readonly string[]): Runnable =>
      kind === "configs" ? docker.config.inspect({ configs: names }) : docker.secret.inspect({ secrets: names });
    return client.inspect(wait, ids, inspect, jsonObjects<FileObject>(kind, ["Spec", "CreatedAt"]));
  }

  return {
    async listNodes(wait) {
      const listed = await socket.get<parse.Node[]>(wait, "/nodes");
      if (listed) return listed;
      const ids = linesOf(await client.run(wait, docker.node.ls({ quiet: true })));
      return client.inspect(wait, ids, (nodes) => docker.node.inspect({ nodes }), parse.nodes);
    },

    labelNode: (wait, node, { add, remove }) =>
      update(wait, docker.node.update({ node, labelAdd: add, labelRm: remove })),

    async listStack(wait, stack) {
      const label = `${SWARM.project}=${stack}`;
      return (await listStackBySocket(wait, label)) ?? listStackByClient(wait, stack, label);
    },

    inspectTasks,

    async validateStack(wait, file) {
      await client.run(wait, docker.stack.config({ composeFile: "-" }), { stdin: file });
    },

    deployStack(wait, stack, file, { followsImage }) {
      // A digest makes every node run the same image, and a rollback exact.
      const resolveImage = followsImage ? "always" : "changed";
      const deploy = docker.stack.deploy({
        stack,
        composeFile: "-",
        detach: true,
        withRegistryAuth: true,
        resolveImage,
      });
      return update(wait, deploy, { stdin: file });
    },

    scaleService: (wait, name, replicas) =>
      update(wait, docker.service.scale({ serviceReplicas: `${name}=${replicas}`, detach: true })),

    rollBackService: (wait, service) => update(wait, docker.service.rollback({ service, detach: true })),

    async removeServices(wait, services) {
      await client.runOnExisting(wait, docker.service.rm({ services }));
    },

    serviceLog: (wait, service, lines) =>
      client.run(wait, docker.service.logs({ service, tail: String(lines), timestamps: true, raw: true })),

    async logs(wait, service, request, onLine) {
      await client.run(wait, docker.service.logs({ ...request, service, noTaskIds: true }), { onLine });
    },

    async listFiles(wait, kind, label) {
      const found =
        (await socket.get<FileObject[]>(wait, `/${kind}?${filters({ label })}`)) ??
        (await listFilesByClient(wait, kind, label));
      return found.map(({ Spec: { Name, Labels }, CreatedAt }) => ({ Name, Labels, CreatedAt }));
    },

    async createFile(wait, kind, name, label, content) {
      const create =
        kind === "configs"
          ? docker.config.create({ config: name, file: "-", label })
          : docker.secret.create({ secret: name, file: "-", label });
      // Swarm refuses an empty one.
      await client.run(wait, create, { stdin: content || "\n" });
    },

    async removeFiles(wait, kind, names) {
      if (names.length === 0) return;
      const remove = kind === "configs" ? docker.config.rm({ configs: names }) : docker.secret.rm({ secrets: names });
      await client.runOnExisting(wait, remove);
    },
  };
}

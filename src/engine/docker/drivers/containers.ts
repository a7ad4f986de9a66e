import type { ContainerCreateOptions } from "../../../../generated/clients/docker.ts";
import * as parse from "../../../command/parsers/docker.ts";
import { linesOf } from "../../../command/parsers/json.ts";
import type { Wait } from "../../../core/deadline.ts";
import { isHostPath } from "../../../core/paths.ts";
import type { ContainerRow, ContainerSettings, DockerApi, Driver, Mount } from "../api.ts";
import { isRefusal } from "../errors.ts";
import { LISTED_LABELS } from "../labels.ts";
import type { Client } from "./client.ts";
import { creationOf } from "./remount.ts";
import { apiRequests } from "./requests.ts";
import { type EngineSocket, filters } from "./socket.ts";

/** A row of the list, as the Engine API has it. */
interface ApiRow {
  readonly Id: string;
  readonly Names: readonly string[] | null;
  readonly State: string;
  readonly Labels: Readonly<Record<string, string>> | null;
}

/** The client prints all labels as one text, which cannot be taken apart again. So it is asked for each by name. */
const LABELS_FORMAT = LISTED_LABELS.map((label) => `"${label}":{{json (.Label "${label}")}}`).join(",");
const ROW_FORMAT = `["{{.ID}}","{{.Names}}","{{.State}}",{${LABELS_FORMAT} }]`;

const NOT_FOUND = 404;
/** The bit of a file's mode, as Go has it. */
const IS_LINK = 1 << 27;

type ContainerCalls = Extract<
  keyof DockerApi,
  `${string}Container${string}` | `container${string}` | `copy${string}` | "linkTarget"
>;

export function containerDriver(client: Client, socket: EngineSocket): Pick<Driver<DockerApi>, ContainerCalls> {
  const { container, system } = client.docker;
  const send = apiRequests(client, socket);
  const inspectContainers = async (wait: Wait, ids: readonly string[]): Promise<parse.Container[]> =>
    (await socket.getEach<parse.Container>(
      wait,
      ids.map((id) => `/containers/${id}/json`),
    )) ?? client.inspect(wait, ids, (containers) => container.inspect({ containers }), parse.containers);
  return {
    async listContainers(wait, { label, volumes: volume }) {
      const listed = await socket.get<ApiRow[]>(wait, `/containers/json?all=1&${filters({ label, volume })}`);
      if (listed) {
        return listed.map(({ Id, Names, State, Labels }) =>
          rowOf(Id, Names?.map((name) => name.slice(1)) ?? [], State, Labels ?? {}),
        );
      }
      const listing = container.ls({ all: true, noTrunc: true, filter: { label, volume }, format: ROW_FORMAT });
      return linesOf(await client.run(wait, listing)).map((line) => {
        const [id, names, state, labels] = JSON.parse(line);
        return rowOf(id, names.split(","), state, labels);
      });
    },

    inspectContainers,

    async createContainer(wait, settings) {
      return (await client.run(wait, container.create(createOptions(settings)))).stdout.trim();
    },

    async createAndStartContainer(wait, settings) {
      await client.run(wait, container.run({ ...runOptions(settings), detach: true }));
    },

    async startContainers(wait, all) {
      const start = async ({ Id }: (typeof all)[number]): Promise<string[]> =>
        (await socket.change(wait, "container start", "POST", `/containers/${Id}/start`)) ? [] : [Id];
      const containers = (await Promise.all(all.map(start))).flat();
      if (containers.length > 0) await client.run(wait, container.start({ containers }));
    },

    async stopContainers(wait, all) {
      if (all.length > 0) await client.runOnExisting(wait, container.stop({ containers: all.map(({ Id }) => Id) }));
    },

    async pauseContainers(wait, containers) {
      if (containers.length > 0) await client.run(wait, container.pause({ containers }));
    },

    async unpauseContainers(wait, containers) {
      if (containers.length > 0) await client.run(wait, container.unpause({ containers }));
    },

    async renameContainer(wait, id, newName) {
      await client.runOnExisting(wait, container.rename({ container: id, newName }));
    },

    async removeContainers(wait, containers, options) {
      if (containers.length > 0) await client.runOnExisting(wait, container.rm({ containers, ...options }));
    },

    async remountContainer(wait, id, targets) {
      for (const original of await inspectContainers(wait, [id])) {
        await client.run(wait, container.rm({ containers: id }));
        await send(wait, { method: "POST", ...creationOf(original, targets) });
      }
    },

    async commitContainer(wait, id, image) {
      const [repo = "", tag = "latest"] = image.split(":");
      const path = `/commit?${new URLSearchParams({ container: id, repo, tag })}`;
      // Docker's client sends this request with no body, which Podman 4.3 refuses.
      if (await socket.change(wait, "container commit", "POST", path, {})) return;
      await client.run(wait, container.commit({ container: id, repository: image }));
    },

    containerLog: (wait, id, lines) =>
      client.run(wait, container.logs({ container: id, tail: String(lines), timestamps: true })),

    async containerEvents(wait, id, period) {
      const filter = { container: id, event: ["start", "die", "oom"] };
      return parse.events(await client.run(wait, system.events({ ...period, filter, format: "{{json .}}" }))).unwrap();
    },

    async copyIn(wait, id, folder, stdin) {
      await client.run(wait, container.cp({ srcPath: "-", destPath: `${id}:${folder}` }), { stdin });
    },

    async copyOut(wait, id, path, sink) {
      const copy = container.cp({ srcPath: `${id}:${path}`, destPath: "-", followLink: true });
      return (await client.run(wait, copy, sink)).bytes;
    },

    async linkTarget(wait, id, path) {
      const asked = { method: "HEAD", path: `/containers/${id}/archive?${new URLSearchParams({ path })}` } as const;
      const answer = await send(wait, asked).catch((error) =>
        isRefusal(error) && error.exitCode === NOT_FOUND ? undefined : Promise.reject(error),
      );
      const stat = answer?.headers["x-docker-container-path-stat"];
      if (!stat) return undefined;
      const { mode, linkTarget } = JSON.parse(Buffer.from(String(stat), "base64").toString());
      // Podman gives a target for every path.
      return mode & IS_LINK ? linkTarget : undefined;
    },
  };
}

/** The names that legacy links give a container have a slash. */
function rowOf(id: string, names: readonly string[], state: string, labels: ContainerRow["labels"]): ContainerRow {
  return { id, name: names.find((name) => !name.includes("/")) ?? "", state, labels };
}

function createOptions({ command, labels, mounts, network = "none", ...rest }: ContainerSettings) {
  const [entrypoint, ...args] = command;
  const options = {
    ...rest,
    entrypoint,
    args,
    network,
    label: labels,
    mount: mounts?.map(mountFlag),
    pull: "never" as const,
  };
  return options satisfies ContainerCreateOptions;
}

export function runOptions(settings: ContainerSettings) {
  return {
    ...createOptions(settings),
    logDriver: "none",
    noHealthcheck: true,
    // SELinux would keep it from folders that are labelled for a service.
    securityOpt: settings.mounts?.length ? "label=disable" : undefined,
  } satisfies ContainerCreateOptions;
}

/** The value of `--mount`, which is a line of CSV. */
function mountFlag({ source, target, readOnly }: Mount): string {
  const field = (key: string, value: string): string => `"${key}=${value.replaceAll('"', '""')}"`;
  const from =
    source && isHostPath(source)
      ? ["type=bind", field("source", source)]
      : ["type=volume", ...(source ? [`source=${source}`] : []), "volume-nocopy"];
  return [...from, field("target", target), ...(readOnly ? ["readonly"] : [])].join(",");
}

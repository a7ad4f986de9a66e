// The calls to a real engine. Each goes to its socket where that is quicker and safe, and otherwise to Docker's client.

import * as parse from "../../../command/parsers/docker.ts";
import { linesOf } from "../../../command/parsers/json.ts";
import type { Wait } from "../../../core/deadline.ts";
import type { DockerApi, Driver } from "../api.ts";
import { isRefusal, UnreachableEngineError } from "../errors.ts";
import type { Client } from "./client.ts";
import { commandDriver } from "./commands.ts";
import { containerDriver } from "./containers.ts";
import { Pulls } from "./pull.ts";
import { type EngineSocket, filters } from "./socket.ts";

type Calls<Names extends string> = Pick<Driver<DockerApi>, Extract<keyof DockerApi, Names>>;

export function dockerDriver(client: Client, socket: EngineSocket): Driver<DockerApi> {
  const own = systemDriver(client, socket);
  return {
    ...own,
    ...containerDriver(client, socket),
    ...commandDriver(client, socket, own.isPodman),
    ...networkDriver(client, socket),
    ...volumeDriver(client, socket),
    ...imageDriver(client, socket),
  };
}

function systemDriver(client: Client, socket: EngineSocket): Calls<"ping" | "info" | "isPodman" | "program"> {
  const { docker, connection } = client;
  const componentsByClient = async (wait: Wait): Promise<string> =>
    (await client.run(wait, docker.version({ format: "{{range .Server.Components}}{{.Name}} {{end}}" }))).stdout;
  let isPodman: boolean | undefined;
  return {
    async ping(wait) {
      if (!(await socket.ping(wait))) await componentsByClient(wait);
    },

    async info(wait) {
      const info =
        (await socket.get<parse.EngineInfo>(wait, "/info")) ??
        parse.info(await client.run(wait, docker.system.info({ format: "{{json .}}" }))).unwrap();
      // Some clients report an engine that does not answer here, and succeed.
      if (info.ServerErrors?.[0]) throw new UnreachableEngineError(connection, info.ServerErrors[0]);
      return info;
    },

    async isPodman(wait) {
      if (isPodman !== undefined) return isPodman;
      const { Components } = (await socket.get<{ Components?: { Name: string }[] }>(wait, "/version")) ?? {};
      isPodman = (Components?.map(({ Name }) => Name).join() ?? (await componentsByClient(wait))).includes("Podman");
      return isPodman;
    },

    async program() {
      const variables = Object.entries(connection.env).map(([name, value]) => `${name}=${value}`);
      return [...(variables.length > 0 ? ["env", ...variables] : []), ...(await docker.detect()).unwrap().program];
    },
  };
}

function networkDriver(client: Client, socket: EngineSocket): Calls<`${string}Network${string}` | `${string}connect`> {
  const { network } = client.docker;
  return {
    async listNetworks(wait) {
      const ids =
        (await socket.get<parse.Network[]>(wait, "/networks"))?.map(({ Id }) => Id) ??
        linesOf(await client.run(wait, network.ls({ quiet: true, noTrunc: true })));
      // Only the description of one network tells which containers are on it.
      const paths = ids.map((id) => `/networks/${id}`);
      return (
        (await socket.getEach<parse.Network>(wait, paths)) ??
        client.inspect(wait, ids, (networks) => network.inspect({ networks }), parse.networks)
      );
    },

    async createNetwork(wait, settings) {
      await client.run(wait, network.create(settings));
    },

    async removeNetwork(wait, name) {
      await client.runOnExisting(wait, network.rm({ networks: name }));
    },

    async connect(wait, name, container, endpoint) {
      await client.runOnExisting(wait, network.connect({ ...endpoint, network: name, container }));
    },

    async disconnect(wait, name, container) {
      await client.runOnExisting(wait, network.disconnect({ network: name, container, force: true }));
    },
  };
}

function volumeDriver(client: Client, socket: EngineSocket): Calls<`${string}Volume${string}`> {
  const { volume } = client.docker;
  const pathOf = (name: string): string => `/volumes/${encodeURIComponent(name)}`;
  const inspectByClient = (wait: Wait, names: readonly string[]): Promise<parse.Volume[]> =>
    client.inspect(wait, names, (volumes) => volume.inspect({ volumes }), parse.volumes);
  return {
    async listVolumes(wait, label) {
      const listed = await socket.get<{ Volumes: parse.Volume[] | null }>(wait, `/volumes?${filters({ label })}`);
      if (listed) return listed.Volumes ?? [];
      return inspectByClient(wait, linesOf(await client.run(wait, volume.ls({ quiet: true, filter: { label } }))));
    },

    inspectVolumes: async (wait, names) =>
      (await socket.getEach<parse.Volume>(wait, names.map(pathOf))) ?? inspectByClient(wait, names),

    async createVolume(wait, name, { labels, driver, options } = {}) {
      const DriverOpts =
        options && Object.fromEntries(Object.entries(options).map(([key, value]) => [key, String(value)]));
      const settings = { Name: name, Labels: labels, Driver: driver, DriverOpts };
      if (await socket.change(wait, "volume create", "POST", "/volumes/create", settings)) return;
      await client.run(wait, volume.create({ volume: name, driver, opt: options, label: labels }));
    },

    async removeVolumes(wait, names) {
      for (const name of names) {
        const isRemoved = await socket.change(wait, "volume rm", "DELETE", pathOf(name));
        if (!isRemoved) await client.runOnExisting(wait, volume.rm({ volumes: name }));
        wait.progressed();
      }
    },
  };
}

function imageDriver(client: Client, socket: EngineSocket): Calls<`${string}Image${string}`> {
  const { image } = client.docker;
  const pulls = new Pulls(client, socket);
  type Found = [name: string, image: parse.Image];

  /** One call answers for all when, as usual, none is missing. Its answer does not say which are. */
  async function inspectByClient(wait: Wait, images: readonly string[]): Promise<Found[]> {
    try {
      const found = parse.images(await client.run(wait, image.inspect({ images }))).unwrap();
      return found.map((one, index) => [images[index] ?? "", one]);
    } catch (error) {
      if (!isRefusal(error)) throw error;
      return images.length === 1 ? [] : (await Promise.all(images.map((one) => inspectByClient(wait, [one])))).flat();
    }
  }

  async function inspectBySocket(wait: Wait, name: string): Promise<Found[] | undefined> {
    const path = `/images/${name.split("/").map(encodeURIComponent).join("/")}/json`;
    return (await socket.getEach<parse.Image>(wait, [path]))?.map((found) => [name, found]);
  }

  return {
    async inspectImages(wait, names) {
      const answers = await Promise.all(names.map((name) => inspectBySocket(wait, name)));
      const unanswered = names.filter((_, index) => !answers[index]);
      const rest = unanswered.length > 0 ? await inspectByClient(wait, unanswered) : [];
      const found = [...answers.flatMap((one) => one ?? []), ...rest];
      return new Map(names.flatMap((name) => found.filter(([one]) => one === name)));
    },

    pullImage: (...args) => pulls.pull(...args),

    async tagImage(wait, sourceImage, targetImage) {
      await client.run(wait, image.tag({ sourceImage, targetImage }));
    },

    async removeImage(wait, images) {
      await client.run(wait, image.rm({ images }));
    },
  };
}

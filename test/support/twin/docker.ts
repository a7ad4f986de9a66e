// The twin's side of `DockerApi`.
import { once } from "node:events";
import { posix } from "node:path";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { extract, pack } from "tar-stream";
import { ExitError } from "../../../src/command/errors.ts";
import { refuse } from "./host.ts";

function hasLabel(labels, wanted) {
  const [name, value] = wanted?.split(/=(.*)/s) ?? [];
  return wanted === undefined || (labels?.[name] !== undefined && (value ?? labels[name]) === labels[name]);
}

/** `registry` has what can be pulled: by name, an image's settings, with `download`, which yields the size of each piece that arrives. */
export function dockerTwin(host, registry) {
  const existing = (ids) => ids.flatMap((id) => host.findContainer(id) ?? []);
  return {
    ping() {},
    isPodman: () => false,
    program: () => ["docker"],
    info: () => ({
      ID: host.name,
      Name: host.name,
      ServerVersion: "28.5.2",
      OperatingSystem: "Twin",
      DockerRootDir: "/var/lib/docker",
      SystemTime: new Date().toISOString(),
    }),

    listContainers: (_, { label, volumes }) =>
      host.containers
        .filter(
          ({ Config, Mounts }) =>
            hasLabel(Config.Labels, label) && (!volumes || Mounts.some(({ Name }) => volumes.includes(Name))),
        )
        .map(({ Id, Name, State, Config }) => ({
          id: Id,
          name: Name.slice(1),
          state: State.Status,
          labels: { ...Config.Labels },
        }))
        .reverse(),
    inspectContainers: (_, ids) => existing(ids).map((container) => container.describe()),
    createContainer: (_, settings) => create(host, settings).Id,
    createAndStartContainer: (_, settings) => host.start(create(host, settings)),
    startContainers(_, all) {
      for (const { Id } of all) host.start(host.container(Id));
    },
    async stopContainers(_, all) {
      await Promise.all(existing(all.map(({ Id }) => Id)).map((container) => container.stop()));
    },
    pauseContainers: (_, ids) => changeStatus(host, ids, "running", "paused"),
    unpauseContainers: (_, ids) => changeStatus(host, ids, "paused", "running"),
    renameContainer(_, id, name) {
      for (const container of existing([id])) {
        host.assertNameIsFree(name);
        container.Name = `/${name}`;
      }
    },
    removeContainers(_, ids, options) {
      for (const container of existing(ids)) host.removeContainer(container, options);
    },
    commitContainer(_, id, name) {
      const own = `/containers/${host.container(id).Id}`;
      const files = [...host.files].flatMap(([path, { content }]) =>
        path.startsWith(own) ? [[path.slice(own.length), content]] : [],
      );
      host.addImage(name, { ...host.container(id).Config, files: Object.fromEntries(files) });
    },
    containerLog(_, id, lines) {
      const last = host.container(id).log.slice(-lines);
      const from = (wanted) =>
        last.flatMap(({ source, time, text }) => (source === wanted ? `${time} ${text}` : [])).join("");
      return { stdout: from("stdout"), stderr: from("stderr") };
    },
    containerEvents: (_, id, { since, until }) =>
      existing([id])
        .flatMap(({ events }) => events)
        .filter(({ timeNano }) => timeNano >= Date.parse(since) * 1e6 && timeNano <= Date.parse(until) * 1e6),

    ...fileCalls(host),
    ...commandCalls(host),

    listNetworks: () =>
      host.networks.map((network) => ({
        ...structuredClone(network),
        Containers: Object.fromEntries(host.attachedTo(network).map(({ Id, Name }) => [Id, { Name: Name.slice(1) }])),
      })),
    createNetwork: (_, { network, label, subnet = [], driver, internal }) =>
      host.createNetwork(network, { labels: label, subnets: [subnet].flat(), driver, internal }),
    removeNetwork: (_, name) => host.removeNetwork(name),
    connect(_, network, id, endpoint) {
      for (const container of existing([id])) {
        if (host.findNetwork(network) || !container.isUp) host.connect(container, network, endpoint);
      }
    },
    disconnect(_, network, id) {
      for (const { Id, NetworkSettings } of existing([id])) {
        if (!NetworkSettings.Networks[network] && host.findNetwork(network))
          refuse(`container ${Id} is not connected to network ${network}`);
        delete NetworkSettings.Networks[network];
      }
    },

    listVolumes: (_, label) => structuredClone(host.volumes.filter(({ Labels }) => hasLabel(Labels, label))),
    inspectVolumes: (_, names) => structuredClone(names.flatMap((name) => host.findVolume(name) ?? [])),
    createVolume: (_, name, settings) => void host.createVolume(name, settings),
    removeVolumes(_, names) {
      for (const name of names) host.removeVolume(name);
    },

    inspectImages: (_, names) =>
      new Map(
        names.flatMap((name) =>
          host.findImage(name) ? [[name, structuredClone({ ...host.image(name), files: undefined })]] : [],
        ),
      ),
    async pullImage({ progressed }, name, _platform, onBytes) {
      const { download = () => [], ...image } =
        registry.get(name) ?? refuse(`manifest for ${name} not found: manifest unknown`);
      let bytes = 0;
      for await (const piece of download()) {
        progressed();
        bytes += piece ?? 0;
        onBytes?.(bytes);
      }
      if (!host.findImage(name)) host.addImage(name, image);
    },
    tagImage: (_, image, name) => host.tag(image, name),
    removeImage: (_, image) => host.removeImage(image),
  };
}

function create(
  host,
  { name, image, command: [entrypoint, ...args], labels, user, hostname, mounts, network = "none", restart = "no" },
) {
  const config = { Image: image, Entrypoint: [entrypoint], Cmd: args, Labels: labels, User: user, Hostname: hostname };
  const container = host.createContainer({
    name,
    config,
    hostConfig: { NetworkMode: network, RestartPolicy: { Name: restart } },
    mounts,
  });
  if (!network.startsWith("container:")) host.connect(container, network);
  return container;
}

function changeStatus(host, ids, from, to) {
  for (const { Id, State } of ids.map((id) => host.container(id))) {
    if (State.Status !== from) refuse(`container ${Id} is not ${from}`);
    State.Status = to;
    host.onStatus(Id, to);
  }
}

function fileCalls(host) {
  return {
    async copyIn(_, id, folder, tar) {
      const { files } = host.container(id);
      const entries = extract();
      entries.end(tar instanceof Readable ? await buffer(tar) : tar);
      for await (const entry of entries) {
        const { name, mode, uid, gid } = entry.header;
        files.write(posix.join(folder, name), { content: (await buffer(entry)).toString(), mode, uid, gid });
      }
    },

    // Its images have no links, so no container of its ever needs `remountContainer`.
    linkTarget: () => undefined,
    async copyOut(_, id, path, sink) {
      const { files } = host.container(id);
      const { content, ...header } = files.read(path) ?? {};
      if (content === undefined && files.list(path).length === 0)
        refuse(`Could not find the file ${path} in container ${id}`);
      const archive = pack();
      archive.entry(
        { name: posix.basename(path), type: content === undefined ? "directory" : "file", ...header },
        content,
      );
      archive.finalize();
      const bytes = await buffer(archive);
      sink?.stdout.write(bytes);
      return sink ? new Uint8Array() : bytes;
    },
  };
}

function commandCalls(host) {
  function running(id) {
    const container = host.container(id);
    const { Status } = container.State;
    if (Status !== "running") refuse(`container ${id} is ${container.isUp ? Status : "not running"}`);
    return container;
  }

  async function exec(wait, id, { command, env }, task) {
    const container = running(id);
    return attach(wait, command, task, (streams) => container.exec(command, { ...streams, env }));
  }

  return {
    exec,

    async run(wait, settings, task) {
      const container = create(host, settings);
      try {
        return await attach(wait, settings.command, task, (streams) => {
          host.start(Object.assign(container, { attached: streams }));
          return container.ended;
        });
      } finally {
        if (settings.rm && !container.isUp) host.removeContainer(container, { volumes: true });
      }
    },

    async check({ signal }, id, command) {
      const finished = await exec({ signal, progressed() {} }, id, { command }, {}).catch((error) =>
        error instanceof ExitError ? error : Promise.reject(error),
      );
      return { exitCode: finished.exitCode ?? 0, output: finished.stdout + finished.stderr };
    },

    workDone(_, id, variable) {
      const counted = running(id).work.filter(({ env }) => hasLabel(env, variable));
      const sum = (key) => counted.reduce((all, work) => all + work[key], 0);
      return { milliseconds: sum("milliseconds"), bytes: sum("bytes") };
    },

    async endCommand(_, id, variable) {
      for (const work of running(id).work) if (hasLabel(work.env, variable)) work.end();
      // A process takes a moment to end.
      await sleep(1);
    },
  };
}

/** Connects a process to a task's streams, and gives its result as Docker's client would. */
async function attach({ progressed }, command, { stdin = "", stdout, onLine }, start) {
  const printed = { stdout: "", stderr: "" };
  const writeTo = (source) => (text) => {
    progressed();
    for (const line of onLine ? text.replace(/\n$/, "").split("\n") : []) onLine({ source, text: line });
    if (source === "stderr" || !(stdout ?? onLine)) printed[source] += text;
    return source === "stdout" && stdout?.write(text) === false ? once(stdout, "drain") : undefined;
  };
  // A process takes a moment to start.
  await sleep(1);
  const exitCode = await start({ stdin, print: writeTo("stdout"), complain: writeTo("stderr") });
  if (exitCode !== 0) throw new ExitError(command.join(" "), exitCode, printed.stdout, printed.stderr);
  return { ...printed, bytes: Buffer.from(printed.stdout) };
}

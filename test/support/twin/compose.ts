// The twin's side of `ComposeApi`, as Compose 5.6 behaves on the files that homeport gives it.
import { resolve } from "node:path";
import { split } from "shlex";
import { ExitError } from "../../../src/command/errors.ts";
import { digest, mapLeaves } from "../../../src/core/data.ts";
import { parseDuration } from "../../../src/core/duration.ts";
import { mountsOf } from "../../../src/documents/compose/mounts.ts";
import { hostPorts } from "../../../src/documents/compose/ports.ts";
import { isAnonymous } from "../../../src/engine/docker/engine.ts";
import { COMPOSE } from "../../../src/engine/docker/labels.ts";
import { expand } from "../../../src/stack/plan/variables.ts";

function complain(said) {
  throw new ExitError("docker compose", 1, "", `${said}\n`);
}

function unknown(what) {
  throw new Error(`the twin's Compose cannot ${what}`);
}

const interpolated = ({ file, values }) =>
  mapLeaves(file, (leaf) => (typeof leaf === "string" ? expand(leaf, values) : leaf));
const words = (command) => (typeof command === "string" ? split(command) : command);
const nanoseconds = (duration) => duration && parseDuration(duration) * 1e6;

function hashOf({
  build,
  pull_policy,
  scale,
  depends_on,
  profiles,
  deploy: { replicas, ...deploy } = {},
  ...settings
}) {
  return digest([settings, deploy]);
}

export function composeTwin(host, folder) {
  const containersOf = (project, service) =>
    host.containers.filter(
      ({ Config: { Labels } }) => Labels[COMPOSE.project] === project && Labels[COMPOSE.service] === service,
    );

  /** Compose turns `service:name` into that service's container before it hashes. */
  function resolved(file, name) {
    const service = { ...file.services[name] };
    for (const key of ["network_mode", "ipc", "pid"]) {
      const [, other] = /^service:(.+)/.exec(service[key] ?? "") ?? [];
      const [owner] = other ? containersOf(file.name, other) : [];
      if (other)
        service[key] =
          `container:${owner?.Id ?? complain(`cannot share ${key} with service ${other}: container missing`)}`;
    }
    return service;
  }

  function mountsFor(file, service, base, old) {
    const inherited = (old?.Mounts ?? []).filter(({ Name = "" }) => isAnonymous(Name));
    const given = mountsOf(service)
      .filter(({ type }) => type !== "tmpfs")
      .map(({ type, source, target, read_only: readOnly }) => {
        if (type === "bind") return { source: resolve(base, source), target, readOnly, createsHostPath: true };
        const name = source && file.volumes[source].name;
        if (name && !host.findVolume(name)) complain(`external volume "${name}" not found`);
        return { source: name, target, readOnly };
      });
    const declared = Object.keys(host.image(service.image).Config.Volumes ?? {}).filter(
      (path) => !given.some(({ target }) => target === path),
    );
    const staged = ["configs", "secrets"].flatMap((section) =>
      (service[section] ?? []).flatMap(({ source, target = `/run/secrets/${source}` }) => {
        const path = file[section][source].file;
        return path ? { source: resolve(base, path), target, readOnly: true } : [];
      }),
    );
    return [...given, ...declared.map((target) => ({ target })), ...staged].map((mount) => ({
      ...mount,
      source: mount.source ?? inherited.find(({ Destination }) => Destination === mount.target)?.Name,
    }));
  }

  function createOne(file, name, service, replica, mounts) {
    const networks = service.network_mode ? [] : Object.entries(service.networks ?? { default: null });
    const [policy, retries = 0] = (service.restart ?? "no").split(":");
    const own = { [COMPOSE.project]: file.name, [COMPOSE.service]: name, [COMPOSE.replica]: String(replica) };
    const container = host.createContainer({
      name: service.container_name ?? `${file.name}-${name}-${replica}`,
      config: {
        ...configOf(service),
        Labels: { ...service.labels, ...own, [COMPOSE.oneOff]: "False", [COMPOSE.configHash]: hashOf(service) },
      },
      hostConfig: {
        Init: service.init,
        NetworkMode: service.network_mode ?? file.networks[networks[0][0]].name,
        IpcMode: service.ipc,
        PidMode: service.pid,
        RestartPolicy: { Name: policy, MaximumRetryCount: Number(retries) },
        PortBindings: Object.fromEntries(
          hostPorts(service.ports).map(({ port, protocol }) => [
            `${port}/${protocol}`,
            [{ HostIp: "", HostPort: String(port) }],
          ]),
        ),
      },
      mounts,
    });
    for (const [key, place] of networks) {
      host.connect(container, file.networks[key].name, {
        alias: [name, ...(place?.aliases ?? [])],
        ip: place?.ipv4_address,
      });
    }
  }

  async function converge(input, name, force) {
    const file = interpolated(input);
    const service = resolved(file, name);
    const missing = Object.values(file.networks ?? {}).find((network) => !host.findNetwork(network.name));
    if (missing) complain(`network ${missing.name} declared as external, but could not be found`);
    const imageId = host.image(service.image).Id;
    const existing = containersOf(file.name, name);
    const wanted = service.scale ?? service.deploy?.replicas ?? 1;
    for (let replica = 1; replica <= Math.max(wanted, existing.length); replica++) {
      const old = existing.find(({ Config }) => Config.Labels[COMPOSE.replica] === String(replica));
      const isCurrent = old?.Config.Labels[COMPOSE.configHash] === hashOf(service) && old.Image === imageId;
      if (isCurrent && !force && replica <= wanted) continue;
      const mounts = mountsFor(file, service, resolve(folder, input.folder), old);
      await old?.stop();
      if (old) host.removeContainer(old);
      if (replica <= wanted) createOne(file, name, service, replica, mounts);
    }
  }

  return {
    installation: () => ({ program: ["docker", "compose"], version: "5.6.1" }),
    validate(_, { file }) {
      for (const [name, { depends_on = {} }] of Object.entries(file.services)) {
        const other = Object.keys(depends_on).find((one) => !file.services[one] && depends_on[one].required !== false);
        if (other) complain(`service "${name}" depends on undefined service "${other}": invalid compose project`);
      }
    },
    hashes: (_, input) =>
      new Map(Object.entries(interpolated(input).services).map(([name, service]) => [name, hashOf(service)])),
    async create(_, input, { services, force }) {
      await Promise.all(services.map((name) => converge(input, name, force)));
    },
    createMissing: () => unknown("be one before 2.40"),
    start: () => unknown("run hooks or put files in place"),
    build: () => unknown("build"),
    logs: () => unknown("print logs"),
  };
}

function configOf({ image, command, entrypoint, user, environment = {}, healthcheck, stop_grace_period: grace }) {
  const { test, disable, interval, timeout, start_period, retries } = healthcheck ?? {};
  return {
    Image: image,
    Cmd: words(command) ?? (entrypoint ? null : undefined),
    Entrypoint: words(entrypoint),
    User: user,
    Env: Object.entries(environment).map(([name, value]) => `${name}=${value}`),
    StopTimeout: grace && parseDuration(grace) / 1000,
    Healthcheck: healthcheck && {
      Test: disable ? ["NONE"] : typeof test === "string" ? ["CMD-SHELL", test] : test,
      Interval: nanoseconds(interval),
      Timeout: nanoseconds(timeout),
      StartPeriod: nanoseconds(start_period),
      Retries: retries,
    },
  };
}

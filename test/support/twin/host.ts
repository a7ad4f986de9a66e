// What the twin's engine has, and its rules. It refuses what Docker refuses, in Docker's words.
import { createHash } from "node:crypto";
import { ExitError } from "../../../src/command/errors.ts";
import { overlap, parseSubnet } from "../../../src/core/ip.ts";
import { TwinContainer } from "./container.ts";
import { realPath, withRealPaths } from "./links.ts";
import { PROGRAMS } from "./programs.ts";

const ANONYMOUS = "com.docker.volume.anonymous";
const BUILT_IN = { bridge: "bridge", host: "host", none: "null" };
/** Docker's default address pools, of which its own bridge has the first. */
const POOLS = [
  ...Array.from({ length: 15 }, (_, n) => `172.${17 + n}.0.0/16`),
  ...Array.from({ length: 16 }, (_, n) => `192.168.${16 * n}.0/20`),
];

export function refuse(said) {
  throw new ExitError("docker", 1, "", `Error response from daemon: ${said}\n`);
}

const withTag = (name) => (/[:@][^/]*$/.test(name) ? name : `${name}:latest`);
const dotted = (address) => [24n, 16n, 8n, 0n].map((shift) => (address >> shift) & 255n).join(".");

export class TwinHost {
  containers = [];
  volumes = [];
  networks = [];
  images = [];
  /** By path on the host. Volumes and containers have theirs here too. */
  files = new Map();
  /** The folders of the host that exist, though they may be empty. */
  folders = new Set(["/"]);
  /** The host's symbolic links: what each points to, by its own real path. */
  links = new Map();
  programs = withRealPaths(PROGRAMS, this);
  /** By real path. One that is taken out here is a new folder from then on. */
  inodes = new Map();
  /** Is told a container's id and its status, when it is paused or unpaused. */
  onStatus = () => {};
  #ids = 0;

  constructor() {
    for (const [Name, Driver] of Object.entries(BUILT_IN)) {
      const Config = Name === "bridge" ? [{ Subnet: POOLS[0] }] : [];
      this.networks.push({ Id: this.newId(), Name, Driver, Internal: false, Labels: {}, IPAM: { Config } });
    }
  }

  newId() {
    return createHash("sha256")
      .update(String(this.#ids++))
      .digest("hex");
  }

  inodeOf(path) {
    if (!this.inodes.has(path)) this.inodes.set(path, this.#ids++);
    return this.inodes.get(path);
  }

  namesIn(folder) {
    const inside = [...this.files.keys()].filter((path) => path.startsWith(`${folder}/`));
    return [...new Set(inside.map((path) => path.slice(folder.length + 1).split("/")[0]))].sort();
  }

  #erase(folder) {
    for (const path of this.files.keys()) if (path.startsWith(`${folder}/`)) this.files.delete(path);
  }

  /** `files` are its contents, by path. The rest is its `Config`, such as `Volumes` or `Cmd`. Returns its id. */
  addImage(name, { files = {}, ...Config } = {}) {
    const image = { Id: `sha256:${this.newId()}`, RepoTags: [], RepoDigests: [], Size: 1, Config, files };
    this.images.push(image);
    this.tag(image.Id, name);
    return image.Id;
  }

  findImage(name) {
    return this.images.find(({ Id, RepoTags }) => Id === name || RepoTags.includes(withTag(name)));
  }

  image(name) {
    return this.findImage(name) ?? refuse(`No such image: ${name}`);
  }

  tag(source, name) {
    const image = this.image(source);
    for (const one of this.images) one.RepoTags = one.RepoTags.filter((tag) => tag !== withTag(name));
    image.RepoTags.push(withTag(name));
  }

  removeImage(name) {
    const image = this.image(name);
    if (image.RepoTags.length > 1) {
      if (name === image.Id)
        refuse(`conflict: unable to delete ${name} - image is referenced in multiple repositories`);
      image.RepoTags = image.RepoTags.filter((tag) => tag !== withTag(name));
    } else if (this.containers.some(({ Image }) => Image === image.Id)) {
      refuse(`conflict: unable to delete ${name} - image is being used by a container`);
    } else this.images = this.images.filter((one) => one !== image);
  }

  findVolume(name) {
    return this.volumes.find(({ Name }) => Name === name);
  }

  /** With no name, it is an anonymous one. One that exists stays as it is. */
  createVolume(name, { labels = {}, driver = "local", options = undefined } = {}) {
    if (name !== undefined && !/^[a-zA-Z0-9][\w.-]+$/.test(name)) refuse(`create ${name}: includes invalid characters`);
    if (driver !== "local") refuse(`create ${name}: error looking up volume plugin ${driver}`);
    const Name = name ?? this.newId();
    if (!this.findVolume(Name)) {
      this.volumes.push({
        Name,
        Driver: driver,
        Mountpoint: `/var/lib/docker/volumes/${Name}/_data`,
        // Docker keeps this time in whole seconds.
        CreatedAt: new Date().toISOString().replace(/\.\d+/, ""),
        Labels: name === undefined ? { [ANONYMOUS]: "" } : Object.keys(labels).length > 0 ? { ...labels } : null,
        Options: options && Object.keys(options).length > 0 ? { ...options } : null,
      });
    }
    return this.findVolume(Name);
  }

  usersOf(volume) {
    return this.containers.filter(({ Mounts }) => Mounts.some(({ Name }) => Name === volume));
  }

  removeVolume(name) {
    const users = this.usersOf(name).map(({ Id }) => Id);
    if (users.length > 0) refuse(`remove ${name}: volume is in use - [${users.join(", ")}]`);
    if (this.findVolume(name)) this.#erase(this.findVolume(name).Mountpoint);
    this.volumes = this.volumes.filter(({ Name }) => Name !== name);
  }

  findNetwork(name) {
    return this.networks.find(({ Id, Name }) => Id === name || Name === name);
  }

  createNetwork(Name, { labels = {}, driver = "bridge", internal = false, subnets = [] }) {
    if (this.findNetwork(Name)) refuse(`network with name ${Name} already exists`);
    const taken = this.networks.flatMap(({ IPAM }) => IPAM.Config.map(({ Subnet }) => parseSubnet(Subnet)));
    const isFree = (subnet) => !taken.some((other) => overlap(other, parseSubnet(subnet)));
    if (!subnets.every(isFree)) refuse("invalid pool request: Pool overlaps with other one on this address space");
    const chosen =
      subnets.length > 0
        ? subnets
        : [POOLS.find(isFree) ?? refuse("all predefined address pools have been fully subnetted")];
    const IPAM = { Config: chosen.map((Subnet) => ({ Subnet })) };
    this.networks.push({ Id: this.newId(), Name, Driver: driver, Internal: internal, Labels: labels, IPAM });
  }

  /** Only a container that runs has an endpoint. */
  attachedTo({ Name }) {
    return this.containers.filter((one) => one.isUp && Object.hasOwn(one.NetworkSettings.Networks, Name));
  }

  removeNetwork(name) {
    const network = this.findNetwork(name);
    if (network && this.attachedTo(network).length > 0)
      refuse(`error while removing network: network ${name} has active endpoints`);
    this.networks = this.networks.filter((one) => one !== network);
  }

  /** A container that does not run takes any name for a network. */
  connect(container, name, { alias = [], ip = undefined } = {}) {
    if (container.isUp && container.NetworkSettings.Networks[name]) {
      refuse(`endpoint with name ${container.Name.slice(1)} already exists in network ${name}`);
    }
    const endpoint = { NetworkID: "", IPAddress: "", Aliases: [...alias], IPAMConfig: ip ? { IPv4Address: ip } : null };
    if (container.isUp) this.#join(name, endpoint);
    container.NetworkSettings.Networks[name] = endpoint;
  }

  #join(name, endpoint) {
    const network =
      this.findNetwork(endpoint.NetworkID || name) ?? refuse(`network ${endpoint.NetworkID || name} not found`);
    endpoint.NetworkID = network.Id;
    const subnet = parseSubnet(network.IPAM.Config[0]?.Subnet ?? "");
    if (!subnet) return;
    const taken = this.attachedTo(network).map(({ NetworkSettings }) => NetworkSettings.Networks[name].IPAddress);
    const wanted = endpoint.IPAMConfig?.IPv4Address;
    if (wanted && !overlap(subnet, parseSubnet(`${wanted}/32`)))
      refuse(`no configured subnet contains IP address ${wanted}`);
    if (taken.includes(wanted)) refuse("Address already in use");
    let free = subnet.first + 2n;
    while (taken.includes(dotted(free))) free++;
    endpoint.IPAddress = wanted ?? dotted(free);
  }

  /** The container whose network it is on: itself, unless it shares another's. */
  namespaceOf(container) {
    const [, id] = /^container:(.+)/.exec(container.HostConfig.NetworkMode) ?? [];
    return id ? this.findContainer(id) : container;
  }

  findContainer(name) {
    return this.containers.find(({ Id, Name }) => Id === name || Name === `/${name}`);
  }

  container(name) {
    return this.findContainer(name) ?? refuse(`No such container: ${name}`);
  }

  assertNameIsFree(name) {
    if (this.findContainer(name)) refuse(`Conflict. The container name "/${name}" is already in use`);
  }

  /** A mount is `{ source, target, readOnly }`. With `createsHostPath`, Docker makes a missing folder, as it does for Compose. */
  createContainer({ name = undefined, config, hostConfig, mounts = [] }) {
    const image = this.image(config.Image);
    const Id = this.newId();
    if (name) this.assertNameIsFree(name);
    const declared = Object.keys(image.Config.Volumes ?? {}).filter(
      (path) => !mounts.some(({ target }) => target === path),
    );
    const given = Object.fromEntries(Object.entries(config).filter(([, value]) => value !== undefined));
    const container = new TwinContainer(this, {
      Id,
      Name: `/${name ?? `twin_${Id.slice(0, 8)}`}`,
      Image: image.Id,
      Config: {
        User: "",
        Env: [],
        Cmd: null,
        ...image.Config,
        ...given,
        Labels: { ...image.Config.Labels, ...config.Labels },
      },
      HostConfig: { PortBindings: {}, RestartPolicy: { Name: "no" }, ...hostConfig },
      Mounts: [...mounts, ...declared.map((target) => ({ target }))].map((mount) => this.#mount(mount)),
      NetworkSettings: { Networks: {} },
    });
    for (const [path, content] of Object.entries(image.files)) {
      this.files.set(`/containers/${Id}${path}`, { content, mode: 0o644, uid: 0, gid: 0 });
    }
    this.containers.push(container);
    return container;
  }

  #mount({ source = undefined, target, readOnly = false, createsHostPath = false }) {
    const common = { Destination: target, RW: !readOnly };
    if (!source?.startsWith("/")) {
      const { Name, Mountpoint } = this.createVolume(source);
      return { Type: "volume", Name, Source: Mountpoint, ...common };
    }
    const real = realPath(this, source);
    if (createsHostPath) this.folders.add(real);
    if (!this.folders.has(real) && !this.files.has(real) && this.namesIn(real).length === 0) {
      refuse(`invalid mount config for type "bind": bind source path does not exist: ${source}`);
    }
    return { Type: "bind", Source: source, ...common };
  }

  start(container) {
    if (container.State.Status === "paused") refuse("cannot start a paused container, try unpause instead");
    if (container.isUp) return;
    const owner = this.namespaceOf(container);
    if (owner !== container && !owner?.isUp) refuse("cannot join network namespace of a non running container");
    const [program] = [container.Config.Entrypoint ?? [], container.Config.Cmd ?? []].flat();
    if (!this.programs[program])
      refuse(`failed to create task for container: exec: "${program}": executable file not found in $PATH`);
    const portsOf = ({ HostConfig }) =>
      Object.values(HostConfig.PortBindings).flatMap((all) => all.map(({ HostPort }) => HostPort));
    const taken = portsOf(container).find(
      (port) => port && this.containers.some((one) => one.isUp && portsOf(one).includes(port)),
    );
    if (taken) refuse(`Bind for 0.0.0.0:${taken} failed: port is already allocated`);
    for (const [name, endpoint] of Object.entries(container.NetworkSettings.Networks)) this.#join(name, endpoint);
    container.start();
  }

  removeContainer(container, { force = false, volumes = false } = {}) {
    if (container.isUp && !force)
      refuse(`cannot remove container "${container.Name}": container is ${container.State.Status}`);
    container.kill();
    this.containers = this.containers.filter((one) => one !== container);
    this.#erase(`/containers/${container.Id}`);
    if (volumes)
      this.#removeUnused(
        ({ Name, Labels }) => Labels?.[ANONYMOUS] === "" && container.Mounts.some((one) => one.Name === Name),
      );
  }

  /** `docker system prune --all --volumes` */
  pruneSystem() {
    for (const container of this.containers.filter(({ isUp }) => !isUp)) this.removeContainer(container);
    this.networks = this.networks.filter((one) => one.Name in BUILT_IN || this.attachedTo(one).length > 0);
    this.#removeUnused(({ Labels }) => Labels?.[ANONYMOUS] === "");
    this.images = this.images.filter(({ Id }) => this.containers.some(({ Image }) => Image === Id));
  }

  /** `docker volume prune --all`, which passes over a volume that has options. */
  pruneVolumes() {
    this.#removeUnused(({ Options }) => !Options);
  }

  #removeUnused(isWanted) {
    for (const { Name } of this.volumes.filter(isWanted)) if (this.usersOf(Name).length === 0) this.removeVolume(Name);
  }
}

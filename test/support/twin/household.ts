// One user with one stack, on twins: a database, two folders of which one lies in the other, a volume, and a scheduler that backs
// them up. Days pass in a moment, since the minutes in which nothing is due are skipped.
import { once } from "node:events";
import { text } from "node:stream/consumers";
import { formatBackupStatus } from "../../../src/cli/display/backups.ts";
import { HOUR, MINUTE, SECOND } from "../../../src/core/duration.ts";
import { isInside } from "../../../src/core/paths.ts";
import { nextTime } from "../../../src/core/schedule.ts";
import { restore } from "../../../src/operations/restore.ts";
import { writeFiles } from "../scratch.ts";
import { twinDeployment } from "./deployment.ts";
import { EngineTwin } from "./engine.ts";
import { equipForBackups, Inbox, VAULT } from "./scheduler.ts";

/** By key: each mount's service, and its folder on the host. */
export const MOUNTS = {
  rows: { service: "db", folder: "/var/lib/docker/volumes/home_rows/_data" },
  uploads: { service: "app", folder: "/var/lib/docker/volumes/home_uploads/_data" },
  "app:/app": { service: "app", folder: "/n/app" },
  "gallery:/photos": { service: "gallery", folder: "/n/app/photos" },
  notes: { service: "notes", folder: "/var/lib/docker/volumes/home_notes/_data" },
};
const FILES_IN_EACH = 8;
const FILE = { mode: 0o644, uid: 0, gid: 0 };
/** No run takes longer, whatever hangs. */
const LONGEST_RUN = 4 * HOUR;

function stackFile({ schedule, keep, options = "", hasNotes, more = "" }) {
  return `
    stack.add(backups({ repository: "${VAULT}", schedule: "${schedule}", keep: ${JSON.stringify(keep)}, ${options}
      notify: { success: "http://inbox.test/success", failure: "http://inbox.test/failure" } }));
    const rows = stack.volume("rows", { backup: { dump: ["dump"], load: ["load"], contents: ["contents"], obstacle: ["obstacle"] } });
    stack.service("db", (s) => idle(s).command(["database"]).mount(rows, "/data").deadline("5s"));
    stack.service("app", (s) => idle(s).volumes(["/n/app:/app", "/n/app.conf:/app.conf:ro"]).mount(stack.volume("uploads"), "/uploads"));
    stack.service("gallery", (s) => idle(s).volumes(["/n/app/photos:/photos"]));
    ${hasNotes ? 'stack.service("notes", (s) => idle(s).mount(stack.volume("notes"), "/notes"));' : ""}
    ${more}`;
}

class Server {
  /** What the disks that are not mounted hold, by folder. */
  #away = new Map();
  /** While it is set, a dump waits for it. */
  lockedTable;

  constructor(name, shared) {
    this.twin = new EngineTwin({ name, ...shared });
    this.host = this.twin.host;
    this.repository = equipForBackups(this.twin);
    this.stack = twinDeployment("home", this.twin);
    Object.assign(this.host.programs, {
      database: ({ files, signal }) => (files.read("/data/corrupt") ? 1 : once(signal, "abort")),
      dump: async ({ files, print, signal }) => {
        if (this.lockedTable) await once(signal, "abort");
        await print(files.read("/data/rows")?.content ?? "");
      },
      // A dump with a row that is "unloadable" fails, and one with a table that is "fragile" loads without it.
      load: async ({ files, stdin, complain }) => {
        const rows = await text(stdin);
        if (!rows.includes("unloadable"))
          return files.write("/data/rows", { content: rows.replace("table fragile\n", "") });
        complain("function half(integer) does not exist\n");
        return 1;
      },
      contents: ({ files, print }) =>
        print(["database home", ...(files.read("/data/rows")?.content.match(/^table .*/gm) ?? []), ""].join("\n")),
      obstacle: ({ files, print }) => print(files.read("/data/obstacle")?.content ?? ""),
    });
  }

  write(path, content) {
    this.host.files.set(path, { ...FILE, content });
  }

  read(path) {
    return this.host.files.get(path)?.content;
  }

  /** Gives a mount data, in which `token` is found. */
  fill(key, token) {
    const { folder } = MOUNTS[key];
    if (key === "rows") this.write(`${folder}/rows`, `${token}\n`.padEnd(20_000, "row\n"));
    else for (let file = 0; file < FILES_IN_EACH; file++) this.write(`${folder}/${file}`, `${token}\n`);
  }

  /** Adds a line to the database, such as `table notes`, or with `isGone` takes it out. */
  alterDatabase(line, { isGone = false } = {}) {
    const path = `${MOUNTS.rows.folder}/rows`;
    const rows = this.read(path)?.replace(`\n${line}\n`, "");
    if (rows !== undefined) this.write(path, isGone ? rows : `${rows}\n${line}\n`);
  }

  /** Removes a folder's own files, and returns them. */
  empty(folder) {
    const own = [...this.host.files].filter(([path]) => path.slice(0, path.lastIndexOf("/")) === folder);
    for (const [path] of own) this.host.files.delete(path);
    return own;
  }

  /** What is left is an empty folder that is not the same one. */
  unmount(folder) {
    if (this.#away.has(folder)) return;
    this.#away.set(folder, { inode: this.host.inodeOf(folder), files: this.empty(folder) });
    this.host.inodes.delete(folder);
  }

  mountAll() {
    for (const [folder, { inode, files }] of this.#away) {
      this.empty(folder);
      for (const [path, file] of files) this.host.files.set(path, file);
      this.host.inodes.set(folder, inode);
    }
    this.#away.clear();
  }

  container(service) {
    return this.host.findContainer(`home-${service}-1`);
  }

  /** Its files are damaged, so it restarts in a loop. */
  corruptDatabase() {
    this.write(`${MOUNTS.rows.folder}/corrupt`, "yes");
    const database = this.container("db");
    if (database?.State.Status === "running") database.crash(1);
    else if (database && !database.isUp) database.start();
  }

  killScheduler() {
    if (this.container("backups")?.State.Status === "running") this.container("backups").crash(137);
  }

  /** All that runs ends at once. What has a restart policy comes back. */
  reboot() {
    const running = this.host.containers.filter(({ isUp }) => isUp);
    for (const container of running) container.kill();
    for (const container of running) if (container.HostConfig.RestartPolicy.Name !== "no") container.start();
  }

  switchOff() {
    for (const container of this.host.containers) container.kill();
  }

  /** The data of homeport's records of one kind. */
  records(kind) {
    const own = this.host.volumes.filter(({ Name }) => Name.startsWith(`homeport-${kind}.`));
    return own.map(({ Labels }) => JSON.parse(Labels["homeport.record"]).data);
  }

  /** As Podman's prune does. */
  removeRecords() {
    for (const { Name, Labels } of this.host.volumes) if (Labels?.["homeport.record"]) this.host.removeVolume(Name);
  }
}

export class Household {
  inbox = new Inbox();
  /** Those that the stack has moved away from, and that still run. */
  oldServers = [];

  /** `settings` are those of `stackFile`. */
  constructor(settings = {}) {
    this.settings = { schedule: "0 4 * * *", keep: { last: 2 }, ...settings };
    this.server = new Server("first");
    this.clock = this.server.twin.clock;
    this.repository = this.server.repository;
  }

  get stack() {
    return this.server.stack;
  }

  /** Changes the stack's file, and returns the stack. */
  edit(changes = {}) {
    Object.assign(this.settings, changes);
    return this.stack.write(stackFile(this.settings));
  }

  /** Deploys the stack, and gives it data. */
  async moveIn() {
    this.server.write("/n/app.conf", "settings");
    await this.edit().up();
    for (const key of this.runningMounts()) this.server.fill(key, `precious ${key}`);
    return this;
  }

  runningMounts() {
    return Object.keys(MOUNTS).filter((key) => this.server.container(MOUNTS[key].service)?.isUp);
  }

  /** A new engine and a new clone, with the stack's config. The old server runs on. */
  newServer() {
    const { twin, stack } = this.server;
    this.oldServers.push(this.server);
    this.server = new Server(`server-${this.clock.now}`, { clock: this.clock, repositories: twin.repositories });
    writeFiles(this.stack.folder, { "Pulumi.home.yaml": JSON.stringify({ config: stack.selected.config }) });
    return this.edit();
  }

  restore(id = "latest") {
    return this.stack.run(restore, { id });
  }

  /** When the schedule next names a time for a backup. */
  nextBackup(after = this.clock.now) {
    return nextTime(this.settings.schedule, 0, after);
  }

  /** Skips to the next time for a backup, calls `begin`, and returns whether the scheduler has then tried one. */
  async night(begin = () => {}) {
    this.clock.jump(this.nextBackup() - this.clock.now);
    const runs = () => this.server.records("run").flatMap(({ task, time }) => (task === "backup" ? time : []));
    const earlier = runs();
    // A clock that is put back meanwhile may leave nothing due.
    const time = this.clock.now;
    const hasTried = () =>
      runs().some((one) => !earlier.includes(one) || Math.abs(Date.parse(one) - time) < MINUTE) ||
      this.clock.now < time;
    begin();
    await this.until("the scheduler to try a backup", hasTried);
    await this.settle();
    return runs().some((one) => !earlier.includes(one));
  }

  async nights(count) {
    for (let night = 0; night < count; night++) await this.night();
  }

  /** Returns once no command is at work on any server. */
  async settle() {
    const servers = [this.server, ...this.oldServers];
    let calls;
    const isQuiet = () => {
      const before = calls;
      calls = servers.reduce((sum, { twin }) => sum + twin.calls.length, 0);
      return calls === before && servers.every((server) => server.records("lock").length === 0);
    };
    await this.until("the lock to be free", isQuiet, 2 * SECOND);
  }

  async until(goal, isReached, interval = 15 * SECOND) {
    const started = this.clock.monotonic;
    while (!isReached()) {
      const waited = this.clock.monotonic - started;
      if (waited > LONGEST_RUN) {
        const log = this.server.container("backups")?.log.slice(-5) ?? [];
        throw new Error(`gave up waiting for ${goal}:\n${log.map(({ time, text }) => `${time} ${text}`).join("")}`);
      }
      await this.clock.pass(waited > 2 * MINUTE ? Math.max(interval, 7 * SECOND) : interval);
    }
  }

  /** The exit of `homeport status`, and what it says of the backups. */
  async status() {
    const { ok, backups, services } = await this.stack.status();
    return { ok, backups, services, text: formatBackupStatus(backups) };
  }

  /** The ids of the backups in the repository, in the order in which they were made. */
  get backups() {
    return this.repository.snapshots.filter(({ tags }) => tags.includes("homeport")).map(({ short_id }) => short_id);
  }

  /** What a backup would give back of a mount, as `{ name: content }`. Nothing, if it lacks that mount or one of its parts. */
  copyIn(id, key) {
    const filesOf = (wanted) => this.repository.snapshots.find((one) => one.id.startsWith(wanted))?.files;
    const manifest = filesOf(id)?.get("/manifest.json");
    const isNested = key === "gallery:/photos";
    const entry = manifest && JSON.parse(manifest.content).volumes[isNested ? "app:/app" : key];
    const files = entry && filesOf(entry.snapshot);
    if (!files) return undefined;
    if (entry.kind === "dump") {
      const rows = files.get(entry.path).content;
      return { rows, ...(rows.includes("unloadable") && { corrupt: true }) };
    }
    const folder = isNested ? `${entry.path}/photos` : entry.path;
    const inside = [...files].filter(([path]) => isInside(path, folder));
    return Object.fromEntries(inside.map(([path, { content }]) => [path.slice(folder.length + 1), content]));
  }

  /** Node keeps whatever still waits for a signal, so a server that is left running would stay in memory. */
  async dispose() {
    for (const server of [this.server, ...this.oldServers]) server.switchOff();
    await this.clock.pass(HOUR);
    this.inbox.close();
    await this.clock.dispose();
  }
}

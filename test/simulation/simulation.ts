// Takes a household through a list of events, and keeps the truth about its data that the promises are held against.
import { DAY, MINUTE } from "../../src/core/duration.ts";
import { HomeportError } from "../../src/core/problem.ts";
import { backUpNow } from "../../src/operations/backup.ts";
import { checkAllBackups } from "../../src/operations/check-repository.ts";
import { deploy } from "../../src/operations/deploy.ts";
import { drill } from "../../src/operations/drill.ts";
import { restore } from "../../src/operations/restore.ts";
import { Household, MOUNTS } from "../support/twin/household.ts";
import { EVENTS } from "./events.ts";
import { checkPromises, checkStatus, promise, wouldLoad } from "./promises.ts";

export class Simulation {
  /** By mount: what is in the data that the user wants. */
  tokens = new Map();
  /** By mount: the newest backup that has that data, as `{ id, token }`. */
  newestGood = new Map();
  /** By id, as `{ server, time, keys, faults }`. `faults` are the mounts in use of which it has no good copy. */
  backups = new Map();
  /** The ids that the success URL was given since the last check. */
  calledSaved = [];
  isAlarmOwed = false;
  /** The lengths of the pauses since the last check. */
  pauses = [];
  nights = 0;
  /** How many events have begun. */
  reached = 0;
  /** How long the engine was silent tonight, and whether it had any fault. */
  silence = 0;
  hasEngineFault = false;
  writesDuringBackup = false;
  /** The mounts whose data is new, though the user has not said that the old may go. */
  #installed = new Set();
  #clockError = 0;
  #tonight = [];
  #postsRead = 0;

  constructor(settings) {
    this.home = new Household(settings);
    this.repository = this.home.repository;
    this.repository.onSnapshot = (snapshot, container) => this.#noteSnapshot(snapshot, container);
  }

  get server() {
    return this.home.server;
  }

  /** `events` are `{ day, name, number }`, by their days. After `days`, the faults end. */
  async live(events, days) {
    const { clock } = this.home;
    const start = clock.now;
    await this.home.moveIn();
    for (const key of this.home.runningMounts()) this.tokens.set(key, `precious ${key}`);
    this.#watchServer();
    await this.#night();
    for (const { day, name, number } of [...events, { day: days, name: "the faults end" }]) {
      await this.#pass(start + day * DAY - (clock.now - this.#clockError));
      this.reached++;
      await EVENTS[name][1](this, number);
      await this.#check();
      // The scheduler looks once, before the time until the night is skipped.
      await clock.pass(MINUTE);
      await this.#night();
      await this.#check();
    }
  }

  /** Has something done just before the next scheduled run. */
  tonight(action) {
    this.#tonight.push(action);
  }

  /** Runs an operation, and returns the error that it ends with. */
  command(operation, ...args) {
    return this.home.stack.run(operation, ...args).then(
      () => undefined,
      (error) => (error instanceof HomeportError ? error : Promise.reject(error)),
    );
  }

  async deploy(changes) {
    await this.home.settle();
    this.home.edit(changes);
    const failure = await this.command(deploy);
    this.home.edit({ more: "" });
    if (this.home.runningMounts().includes("notes") && !this.tokens.has("notes")) this.#give("notes");
    return failure;
  }

  lose(key) {
    if (key) this.server.empty(MOUNTS[key].folder);
  }

  /** What a new installation writes may be little, or as much as the old one had. */
  install(key, number) {
    if (number % 4 !== 0) return;
    this.server.fill(key, "a new installation");
    this.#installed.add(key);
  }

  loseRepository() {
    this.repository.lose();
    this.newestGood.clear();
  }

  /** An alarm that was waiting goes with them. */
  removeRecords() {
    this.server.removeRecords();
    this.isAlarmOwed = false;
  }

  setClock(change) {
    this.#clockError += change;
    this.home.clock.jump(change);
  }

  /** Nobody moves a stack whose backups do not work. The old server runs on until the faults end. */
  async move(start) {
    await this.calmDown();
    this.home.newServer();
    this.#watchServer();
    await start();
  }

  /** The user takes `latest`, unless it is refused for a doubt. */
  async restore() {
    const failure = await this.command(restore, { id: "latest" });
    promise(!failure, `latest cannot be restored: ${failure?.message}`);
    const lost = this.home.runningMounts().filter((key) => !this.#isWhole(key));
    promise(lost.length === 0, `a restore of latest does not bring back ${lost}`);
  }

  /** Ends all faults. Backups must then resume by themselves, or with the commands that `status` names. */
  async calmDown() {
    const { home, server, repository } = this;
    repository.faults.clear();
    repository.damagedPack = undefined;
    home.inbox.isDown = false;
    for (const old of home.oldServers.splice(0)) old.switchOff();
    this.setClock(-this.#clockError);
    server.mountAll();
    await this.#mendServices();

    await this.#night();
    let remedies = this.#remedies();
    for (;;) {
      await home.clock.pass(2 * MINUTE);
      await home.settle();
      const { ok, text, services } = await home.status();
      if (ok) break;
      const named = remedies.find(([command]) => text.includes(`\`homeport ${command}\``));
      const unwell = services.flatMap(({ ok, name, state }) => (ok ? [] : `\n${name} is ${state}`));
      promise(named, `the faults have ended, and status names no command that helps:\n${text}${unwell}`);
      remedies = remedies.filter((remedy) => remedy !== named);
      await named[1]();
    }
    this.#readPosts();
    promise(!this.isAlarmOwed, "the failure URL is back, and an alarm has not reached it");
    const isOld = ({ Created }) => home.clock.now - Date.parse(Created) > DAY / 2;
    const left = server.host.containers.filter((one) => one.Name.startsWith("/homeport-") && isOld(one));
    promise(
      left.length === 0 && server.container("db").work.length === 1,
      `${left[0]?.Name ?? "a dump"} is left behind`,
    );
  }

  #remedies() {
    return [
      ["backup --new-repository", () => this.command(backUpNow, { newRepository: true })],
      ["backups --check", () => this.command(checkAllBackups).then(() => this.command(backUpNow))],
      ["backup --accept-loss", () => this.#acceptLoss()],
      ["up", () => this.deploy({}).then(() => this.command(backUpNow))],
      ["drill", () => this.command(drill)],
      ["backup", () => this.command(backUpNow)],
    ];
  }

  /** What the user does about the stack itself: the database is repaired, and what is down is started. */
  async #mendServices() {
    const { server, home } = this;
    server.host.files.delete(`${MOUNTS.rows.folder}/corrupt`);
    server.alterDatabase("table unloadable", { isGone: true });
    server.container("broken") && server.host.removeContainer(server.container("broken"), { force: true });
    if (server.container("db")?.State.Status === "restarting") server.container("db").kill();
    // A clean-up takes the volume of a database that is stopped, and of a service that has left the stack.
    const startEmpty = ["rows"].filter((key) => !server.host.findVolume(`home_${key}`));
    for (const key of startEmpty) server.host.createVolume(`home_${key}`);
    await home.clock.pass(2 * MINUTE);
    if ((await home.status()).services.some(({ ok }) => !ok)) {
      const failure = await this.deploy({});
      promise(!failure, `the stack cannot be deployed: ${failure?.message}`);
    }
    // What was deleted, the user writes again or does without.
    for (const key of home.runningMounts().filter((one) => !this.#isWhole(one))) {
      if (this.nights % 2 === 0 || this.#installed.has(key) || !this.newestGood.has(key)) this.#give(key);
    }
    this.#installed.clear();
  }

  /** From now on the mount has other data, which takes the place of the old. */
  #give(key) {
    this.tokens.set(key, `${key} of night ${this.nights}`);
    this.server.fill(key, this.tokens.get(key));
  }

  async #acceptLoss() {
    const lost = this.home.runningMounts().filter((key) => !this.#isWhole(key));
    for (const key of lost) {
      this.tokens.delete(key);
      this.newestGood.delete(key);
    }
    await this.command(backUpNow, { acceptLoss: true });
    for (const key of lost) this.#give(key);
    await this.command(backUpNow);
  }

  #isWhole(key) {
    const read = (name) => this.server.read(`${MOUNTS[key].folder}/${name}`);
    return wouldLoad({ rows: read("rows"), 0: read(0), corrupt: read("corrupt") }, this.tokens.get(key));
  }

  async #pass(time) {
    const { home } = this;
    const end = home.clock.now + time;
    while (home.nextBackup() <= end) {
      await this.#night();
      checkPromises(this);
    }
    home.clock.jump(Math.max(0, end - home.clock.now));
  }

  async #check() {
    await this.home.settle();
    this.#readPosts();
    checkPromises(this);
    Object.assign(this, { silence: 0, hasEngineFault: false });
    await checkStatus(this);
  }

  async #night() {
    const { home, server } = this;
    await home.settle();
    this.#readPosts();
    // On two nights of three a file has changed, and on one of those another changes while the backup runs.
    if (++this.nights % 3 > 0) server.write("/n/app.conf", `settings of night ${this.nights}`);
    this.writesDuringBackup = this.nights % 3 === 2;
    const actions = this.#tonight.splice(0);
    this.hasEngineFault ||= actions.length > 0;
    const made = this.backups.size;
    const alarms = home.inbox.of("failure").length;

    const wasTried = await home.night(() => {
      for (const action of actions) action(server);
    });
    if (actions.length > 0) {
      server.twin.relent();
      server.lockedTable = undefined;
      this.repository.onWork = () => {};
      await home.clock.pass(3 * MINUTE);
      await home.settle();
    }
    const isGood = [...this.backups.values()]
      .slice(made)
      .some((one) => one.server === server && one.faults.length === 0);
    this.#readPosts();
    if (wasTried && !isGood && home.inbox.of("failure").length === alarms) this.isAlarmOwed = true;
  }

  #readPosts() {
    for (const { topic, text } of this.home.inbox.posts.slice(this.#postsRead)) {
      if (topic === "failure") this.isAlarmOwed = false;
      else this.calledSaved.push(/backup (\w+)/.exec(text)[1]);
    }
    this.#postsRead = this.home.inbox.posts.length;
  }

  #watchServer() {
    const { clock } = this.home;
    const pausedAt = new Map();
    this.deployedAt = clock.now;
    this.server.host.onStatus = (id, status) => {
      if (status === "paused") pausedAt.set(id, clock.monotonic);
      else this.pauses.push(clock.monotonic - pausedAt.get(id));
    };
  }

  #noteSnapshot({ short_id: id, tags, paths }, container) {
    const { home } = this;
    const server = [home.server, ...home.oldServers].find(({ host }) => host.containers.includes(container));
    if (this.writesDuringBackup && paths[0].startsWith("/data/")) {
      server.write("/n/app/clock", String(Date.now()));
      this.writesDuringBackup = false;
    }
    if (!tags.includes("homeport")) return;
    const keys = Object.keys(MOUNTS).filter((key) => home.copyIn(id, key));
    const good = keys.filter((key) => server === home.server && wouldLoad(home.copyIn(id, key), this.tokens.get(key)));
    // Nothing can tell data that is lost from data that never was, if no backup has had it.
    const isMissed = (key) => !keys.includes(key) || (this.newestGood.has(key) && !this.#installed.has(key));
    const faults = home.runningMounts().filter((key) => !good.includes(key) && isMissed(key));
    for (const key of good) this.newestGood.set(key, { id, token: this.tokens.get(key) });
    this.backups.set(id, { server, time: Date.now(), keys, faults });
  }
}

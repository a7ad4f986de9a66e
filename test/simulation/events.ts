// What can happen in a year. Each event gets the simulation, and a number from 0 to 999 that settles its details.
import { setTimeout as sleep } from "node:timers/promises";
import { DAY, HOUR, MINUTE } from "../../src/core/duration.ts";
import { backUpNow } from "../../src/operations/backup.ts";
import { deploy } from "../../src/operations/deploy.ts";
import { refuse } from "../support/twin/host.ts";

/** A backup with a pause and retention makes about this many calls to the engine. */
const CALLS_IN_A_RUN = 110;
const BROKEN = 'stack.service("broken", (s) => idle(s).command(["false"]).dependsOn(["notes"]).deadline("2s"));';

const never = () => new Promise(() => {});
const oneOf = (choices, number) => choices[number % choices.length];

/** For what strikes at some call of the next scheduled run. */
const atSomeCall = (strike) => (simulation, number) =>
  simulation.tonight(({ twin }) => {
    let calls = number % CALLS_IN_A_RUN;
    twin.before(
      "*",
      () => strike(simulation, number),
      () => calls-- <= 0,
    );
  });

/** For what strikes when restic is at some work of the next scheduled run. */
const inRestic = (isWanted, strike) => (simulation, number) =>
  simulation.tonight(() => {
    simulation.writesDuringBackup = true;
    simulation.repository.onWork = (command, { isOnCue, container }) => {
      if (!isWanted(command, isOnCue) || !simulation.server.host.containers.includes(container)) return undefined;
      simulation.repository.onWork = () => {};
      return strike(simulation, number);
    };
  });

const repositoryFault = (fault) => (simulation) => void simulation.repository.faults.add(fault);

/** By name, each with how often it happens beside the others. */
export const EVENTS = {
  "the scheduler is killed": [4, atSomeCall(({ server }) => server.killScheduler())],
  "the server reboots": [4, atSomeCall(({ server }) => server.reboot())],
  "Docker is cleaned up": [4, atSomeCall(({ server }) => server.twin.prune())],
  "a call is refused": [3, atSomeCall(() => refuse("it failed on purpose"))],
  "a call hangs": [2, atSomeCall(never)],
  "the engine falls silent": [
    2,
    atSomeCall((simulation, number) => {
      const { twin } = simulation.server;
      twin.freeze();
      simulation.silence = (1 + (number % 4)) * MINUTE;
      void sleep(simulation.silence).then(() => twin.thaw());
    }),
  ],
  "restic is killed while it prunes": [
    2,
    inRestic(
      (command) => command === "prune",
      ({ server }) => server.reboot(),
    ),
  ],
  "the repository stalls in the second pass": [2, inRestic((_, isOnCue) => isOnCue, never)],
  "data goes while it is being copied": [
    1,
    inRestic(
      (_, isOnCue) => isOnCue,
      (simulation) => simulation.lose("uploads"),
    ),
  ],
  "a dump hangs": [1, (simulation) => simulation.tonight((server) => Object.assign(server, { lockedTable: true }))],

  "the repository is down": [2, repositoryFault("down")],
  "the repository is full": [2, repositoryFault("full")],
  "the repository cannot remove": [1, repositoryFault("failing")],
  "the repository becomes append-only": [1, repositoryFault("append-only")],
  "a pack is damaged": [1, ({ repository }, number) => void Object.assign(repository, { damagedPack: number % 256 })],
  "the repository's disk is replaced": [1, (simulation) => simulation.loseRepository()],
  "the failure URL is down": [3, ({ home }) => void Object.assign(home.inbox, { isDown: true })],
  "a disk is not mounted": [3, ({ server }, number) => server.unmount(oneOf(["/n/app", "/n/app/photos"], number))],
  "the database is damaged": [2, ({ server }) => server.container("db") && server.corruptDatabase()],
  "a migration adds a table": [2, ({ server }, number) => server.alterDatabase(`table ${number}`)],
  "a migration keeps the dump from loading": [2, ({ server }) => server.alterDatabase("table unloadable")],
  "the database is stopped": [1, ({ server }) => server.container("db")?.stop()],
  "data is deleted": [2, (simulation, number) => simulation.lose(oneOf(simulation.home.runningMounts(), number))],
  "homeport's records are removed": [1, (simulation) => simulation.removeRecords()],
  "the clock jumps": [
    3,
    (simulation, number) =>
      simulation.setClock(oneOf([-400 * DAY, -3 * DAY, -2 * HOUR, 5 * HOUR, 40 * DAY, 400 * DAY], number)),
  ],
  "the clock is put back while a backup is killed": [
    1,
    atSomeCall((simulation) => {
      simulation.server.killScheduler();
      simulation.setClock(-6 * HOUR);
    }),
  ],

  "a service is added": [2, (simulation) => simulation.deploy({ hasNotes: true })],
  "a deploy adds a service and fails": [2, (simulation) => simulation.deploy({ hasNotes: true, more: BROKEN })],
  "an older checkout deploys": [1, (simulation) => simulation.deploy({ hasNotes: false })],
  "keep is changed": [2, (simulation, number) => simulation.deploy({ keep: oneOf(KEEPS, number) })],
  "the user makes a backup": [2, (simulation) => simulation.command(backUpNow)],
  "the stack moves to a new server": [1, (simulation) => simulation.move(() => simulation.restore())],
  "up is run on a new server": [
    1,
    (simulation, number) =>
      simulation.move(async () => {
        await simulation.command(deploy, { startAnew: number % 2 === 0 });
        if (simulation.home.runningMounts().length === 0) await simulation.restore();
        else for (const key of simulation.home.runningMounts()) simulation.install(key, number);
      }),
  ],
  "the faults end": [8, (simulation) => simulation.calmDown()],
};

export const KEEPS = [{ last: 1 }, { last: 2 }, { daily: 3, weekly: 2 }, { daily: 2, monthly: 3, yearly: 1 }];
export const SCHEDULES = ["0 4 * * *", "0 4 * * 1,4", "0 4 * * 0"];

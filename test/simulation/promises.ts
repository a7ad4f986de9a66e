// What must hold whatever happens. Each goes by what the simulation knows to be true, and not by what homeport has noted down.
import { DAY, HOUR, MINUTE } from "../../src/core/duration.ts";

export class BrokenPromise extends Error {}

export function promise(isKept, text) {
  if (!isKept) throw new BrokenPromise(text);
}

const LONGEST_PAUSE = 2 * MINUTE;
/** The lock of a killed scheduler expires after two minutes, and a call that hangs is given up after as long. */
const LONGEST_PAUSE_AFTER_FAULT = 5 * MINUTE;

/** They are checked after each night and each event. */
export function checkPromises(simulation) {
  const { home, server, newestGood, pauses } = simulation;
  for (const [key, { id, token }] of newestGood) {
    promise(
      wouldLoad(home.copyIn(id, key), token),
      `the backup ${id} had the newest good copy of ${key}, and that is gone`,
    );
  }

  for (const id of simulation.calledSaved.splice(0)) {
    const faults = simulation.backups.get(id)?.faults ?? ["all"];
    promise(faults.length === 0, `the success URL was called for ${id}, which has no good copy of ${faults}`);
  }
  promise(
    !simulation.isAlarmOwed || server.records("alarm").length > 0,
    "a night without a good backup raised no alarm",
  );

  const limit = simulation.silence + (simulation.hasEngineFault ? LONGEST_PAUSE_AFTER_FAULT : LONGEST_PAUSE);
  for (const length of pauses.splice(0))
    promise(length <= limit, `a service was paused for ${length / MINUTE} minutes`);
  const paused = server.host.containers.filter(({ State }) => State.Status === "paused");
  promise(paused.length === 0, `${paused[0]?.Name} stays paused`);
}

/** `status` takes longer, and is asked after each event and the night that follows it. */
export async function checkStatus(simulation) {
  const { home, server } = simulation;
  const { ok, text } = await home.status();
  if (!ok) return;
  const last = [...simulation.backups.values()].findLast((backup) => backup.server === server);
  const since = last?.time ?? simulation.deployedAt;
  promise(
    home.nextBackup(since) + HOUR > home.clock.now,
    `status is fine with a backup that is ${(home.clock.now - since) / DAY} days old`,
  );
  if (!last) return;
  promise(last.time < home.clock.now + DAY, "status is fine with a backup from the future");
  const lacking = home.runningMounts().filter((key) => !last.keys.includes(key) || last.faults.includes(key));
  promise(lacking.length === 0, `status is fine, and the last backup has no good copy of ${lacking}:\n${text}`);
}

/** Whether the files of a copy have the data that the user wants, and a database would start on them. */
export function wouldLoad(files, token) {
  return files !== undefined && !files.corrupt && (files.rows ?? files[0] ?? "").startsWith(`${token}\n`);
}

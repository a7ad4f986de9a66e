// Seeded years, and the shortest list of events that breaks a promise.
import fc from "fast-check";
import { masker } from "../../src/core/mask.ts";
import { EVENTS, KEEPS, SCHEDULES } from "./events.ts";
import { Simulation } from "./simulation.ts";

const EVENTS_IN_A_YEAR = 24;
const DAYS_IN_A_YEAR = 365;
const MOST_TRIES = Number(process.env.SIMULATE_TRIES ?? 60);

const NAMES = Object.entries(EVENTS).flatMap(([name, [weight]]) => Array(weight).fill(name));
const EVENT = fc.record({ day: fc.nat(DAYS_IN_A_YEAR), name: fc.constantFrom(...NAMES), number: fc.nat(999) });

export function yearOf(seed) {
  const schedule = SCHEDULES[seed % SCHEDULES.length];
  const settings = {
    schedule,
    keep: KEEPS[seed % KEEPS.length],
    options: seed % 5 === 0 ? 'drill: "0 4 1 */3 *",' : "",
  };
  const events = fc.sample(fc.noBias(EVENT), { seed, numRuns: EVENTS_IN_A_YEAR }).sort((a, b) => a.day - b.day);
  return { settings, events, days: DAYS_IN_A_YEAR };
}

/** Returns the number of nights, or the error with the number of events that had begun. */
export async function attempt({ settings, events, days = 0 }) {
  const simulation = new Simulation(settings);
  try {
    await simulation.live(events, days);
    return { nights: simulation.nights };
  } catch (error) {
    return { error, reached: simulation.reached };
  } finally {
    await simulation.home.dispose();
    masker.clear();
  }
}

/** Leaves out events, and the days between them, for as long as the year still fails. */
async function shorten({ settings, events }, failure) {
  let shortest = { ...failure, events: events.slice(0, failure.reached) };
  let tries = 0;
  const tryOut = async (candidate) => {
    if (tries++ >= MOST_TRIES) return false;
    const outcome = await attempt({ settings, events: candidate });
    if (outcome.error) shortest = { ...outcome, events: candidate.slice(0, outcome.reached) };
    return Boolean(outcome.error);
  };
  const compressed = (some) => some.map((event, index) => ({ ...event, day: Math.min(event.day, 4 * index) }));
  // Most often the last few are enough, and they are quick to try.
  for (const count of [1, 2, 4, events.length]) if (await tryOut(compressed(shortest.events.slice(-count)))) break;
  for (let size = Math.ceil(shortest.events.length / 2); size >= 1; size = Math.floor(size / 2)) {
    for (let start = 0; start < shortest.events.length; ) {
      if (!(await tryOut(shortest.events.toSpliced(start, size)))) start += size;
    }
  }
  return shortest;
}

/** Throws with the seed and the shortest list of events, if a promise is broken. Returns the number of nights. */
export async function simulate(seed, year = yearOf(seed)) {
  const outcome = await attempt(year);
  if (!outcome.error) return outcome.nights;
  const { error, events } = await shorten(year, outcome);
  const lines = events.map(({ day, name, number }) => `  day ${day}: ${name} (${number})`);
  const message = [error.message, `seed ${seed}, ${JSON.stringify(year.settings)}`, ...lines].join("\n");
  throw new Error(message, { cause: error });
}

// A clock that jumps to the next timer whenever the program has nothing else to do, so that an hour takes a moment.
import { createRequire, syncBuiltinESMExports } from "node:module";
import { Gzip } from "node:zlib";
import { onTestFinished } from "vitest";

const timerPromises = createRequire(import.meta.url)("node:timers/promises");
/** Work that the system is doing for real, during which no time may pass. */
const REAL_WORK = /^(FSReq|ProcessWrap)/;

/** Node does not list compression among that, so it is counted here. */
const zlibStream = Object.getPrototypeOf(Object.getPrototypeOf(Gzip.prototype));

class Timer {
  isRef = true;

  constructor(fields) {
    Object.assign(this, fields);
  }

  ref() {
    return Object.assign(this, { isRef: true });
  }

  unref() {
    return Object.assign(this, { isRef: false });
  }
}

class VirtualClock {
  now = Date.parse("2027-01-04T12:00:00Z");
  #timers = new Set();
  #jumped = 0;
  #isRunning = true;
  /** The streams that zlib has a piece of. */
  compressing = new Set();

  /** Lets this many milliseconds pass. */
  pass = (milliseconds) => this.sleep(milliseconds);

  /** Changes the time of day at once, forwards or back. Timers go on as if no time had passed, as they do on a machine. */
  jump(milliseconds) {
    this.now += milliseconds;
    this.#jumped += milliseconds;
    for (const timer of this.#timers) timer.at += milliseconds;
  }

  /** A time that only grows, and that no jump changes. */
  get monotonic() {
    return this.now - this.#jumped;
  }

  set = (callback, delay = 1, every = undefined) => {
    const timer = new Timer({ callback, at: this.now + Math.max(1, delay), every });
    this.#timers.add(timer);
    return timer;
  };

  clear = (timer) => this.#timers.delete(timer);

  sleep = (delay, value = undefined, { signal = undefined, ref = true } = {}) =>
    new Promise((resolve, reject) => {
      const abort = () => {
        this.clear(timer);
        reject(Object.assign(new Error("The operation was aborted"), { name: "AbortError", cause: signal.reason }));
      };
      const timer = this.set(() => {
        signal?.removeEventListener("abort", abort);
        resolve(value);
      }, delay);
      timer.isRef = ref;
      if (signal?.aborted) abort();
      else signal?.addEventListener("abort", abort, { once: true });
    });

  /** How many milliseconds some work takes, whether it fails or not. */
  async time(work) {
    const started = this.now;
    await Promise.allSettled([work]);
    return this.now - started;
  }

  /** As in Node, timers that are not referenced run only while another is waited for. */
  async run() {
    while (this.#isRunning) {
      await new Promise(setImmediate);
      const timers = [...this.#timers];
      // One whose output is full waits for its reader, who may be waiting for the clock.
      const isCompressing = [...this.compressing].some(
        (one) => one.readableLength < one.readableHighWaterMark && !one.destroyed,
      );
      const isWorking = isCompressing || process.getActiveResourcesInfo().some((one) => REAL_WORK.test(one));
      if (isWorking || !timers.some(({ isRef }) => isRef)) continue;
      const next = timers.reduce((first, timer) => (timer.at < first.at ? timer : first));
      this.now = next.at;
      if (next.every === undefined) this.clear(next);
      else next.at += Math.max(1, next.every);
      next.callback();
    }
  }

  /** Returns whether it was running. */
  stop() {
    const wasRunning = this.#isRunning;
    this.#isRunning = false;
    this.#timers.clear();
    return wasRunning;
  }
}

/** Takes over `Date` and the timers until the test ends, or until `dispose`. */
export function useVirtualClock() {
  const clock = new VirtualClock();
  const real = { Date, setTimeout, setInterval, clearTimeout, clearInterval };
  const realSleep = timerPromises.setTimeout;
  const install = (globals, sleep) => {
    Object.assign(globalThis, globals);
    timerPromises.setTimeout = sleep;
    syncBuiltinESMExports();
  };
  const clear = (timer) => (timer instanceof Timer ? clock.clear(timer) : real.clearTimeout(timer));
  install(
    {
      Date: new Proxy(real.Date, {
        construct: (target, args) => new target(...(args.length > 0 ? args : [clock.now])),
        get: (target, key) => (key === "now" ? () => clock.now : target[key]),
      }),
      setTimeout: (callback, delay, ...args) => clock.set(() => callback(...args), delay),
      setInterval: (callback, delay) => clock.set(callback, delay, delay),
      clearTimeout: clear,
      clearInterval: clear,
    },
    clock.sleep,
  );
  const { _transform: transform } = zlibStream;
  zlibStream._transform = function (piece, encoding, done) {
    clock.compressing.add(this);
    transform.call(this, piece, encoding, (...outcome) => {
      clock.compressing.delete(this);
      done(...outcome);
    });
  };
  const running = clock.run();
  clock.dispose = async () => {
    if (!clock.stop()) return;
    await running;
    install(real, realSleep);
    zlibStream._transform = transform;
  };
  onTestFinished(clock.dispose);
  return clock;
}

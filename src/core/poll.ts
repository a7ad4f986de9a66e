import pWaitFor from "p-wait-for";

interface PollOptions {
  /** Milliseconds between two tries. */
  readonly interval: number;
  /** Milliseconds after which the next try is the last. */
  readonly timeout: number;
}

/** Tries until `condition` holds, and returns whether it did in time. It tries at least once. */
export function pollUntil(
  condition: () => boolean | Promise<boolean>,
  { interval, timeout }: PollOptions,
): Promise<boolean> {
  // The library's own timeout adds a listener at each try, and Node prints a warning at the eleventh.
  const deadline = Date.now() + timeout;
  const attempt = async () => {
    const holds = await condition();
    return (holds || Date.now() >= deadline) && pWaitFor.resolveWith(holds);
  };
  return pWaitFor<boolean>(attempt, { interval });
}

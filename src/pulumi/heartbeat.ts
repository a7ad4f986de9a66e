// Pulumi says nothing while a job runs or an image is built, which may rightly take hours. So the program and the provider, whose own
// waits all have limits, print a line now and then while they are at work. It reaches `homeport` only through a Pulumi that is alive.

import { once } from "../core/data.ts";

/** The milliseconds between two lines. Plain `pulumi` does not set it, and shows none. */
export const HEARTBEAT = "HOMEPORT_HEARTBEAT";

let atWork = 0;

const startBeating = once(() => {
  const interval = Number(process.env[HEARTBEAT]);
  if (interval > 0)
    setInterval(() => atWork > 0 && process.stderr.write("homeport: still at work\n"), interval).unref();
});

export async function withHeartbeat<T>(work: () => Promise<T>): Promise<T> {
  startBeating();
  atWork++;
  try {
    return await work();
  } finally {
    atWork--;
  }
}

import { HomeportError } from "../../core/problem.ts";
import { adviceOn, closedPort, openPorts, socketsOf } from "./ports.ts";
import { describeLog, lastLogLines } from "./report.ts";
import { backOff, type Watch } from "./watch.ts";

const FIRST_PORT_DEADLINE = 3 * 60_000;
/** For a service that is up in some other way. It may open its ports one after another. */
const NEXT_PORT_DEADLINE = 30_000;

interface PortCheck {
  readonly ports: readonly number[];
  readonly deadline?: number;
  readonly hasPassedCheck: boolean;
}

/** Waits until a container listens on all the ports. Returns the failure if it does not in time. */
export async function untilListening(
  watch: Watch,
  { ports, deadline, hasPassedCheck }: PortCheck,
): Promise<HomeportError | undefined> {
  const { engine, name, container } = watch;
  const started = Date.now();
  let limit = started + (deadline ?? FIRST_PORT_DEADLINE);
  while (ports.length > 0 && !watch.signal.aborted) {
    const sockets = await socketsOf(engine, container);
    const port = sockets && closedPort(sockets, ports);
    if (!sockets || port === undefined) break;
    if (Date.now() >= limit) {
      const log = describeLog(await lastLogLines(engine, container.Id));
      return new HomeportError({
        message: `${name} does not listen on port ${port}`,
        hint: `${adviceOn(sockets, port)}\n${log}`,
      });
    }
    const isUp = hasPassedCheck || openPorts(sockets).length > 0;
    if (isUp && deadline === undefined) limit = Math.min(limit, Date.now() + NEXT_PORT_DEADLINE);
    await watch.pause(backOff(started));
  }
  return undefined;
}

import { followedBy, HomeportError, messageOf } from "../../core/problem.ts";
import type { Engine } from "../docker/engine.ts";
import { RolledBack } from "../orchestrator.ts";
import type { ServiceUnit } from "../units.ts";

interface Undo {
  readonly hasNewImage: () => Promise<boolean>;
  /** Returns once the previous version has passed the gate. */
  readonly putBack: () => Promise<unknown>;
  /** What the previous version is called, if it is another service. */
  readonly previous?: string;
}

/** Undoes a change that has failed, if the service's policy lets it. Returns the error that tells of both. */
export async function undo(
  engine: Engine,
  { name, rollback }: ServiceUnit,
  failure: unknown,
  { hasNewImage, putBack, previous = "its previous version" }: Undo,
): Promise<HomeportError> {
  // If it was the link that failed, this says so, and nothing can be known of the service.
  await engine.listContainers();
  const told = (message: string) => followedBy(failure, message);
  if (rollback === "never") return new HomeportError(told(`${name} was not rolled back: it never is.`));
  if (rollback === "same-image" && (await hasNewImage())) {
    return new HomeportError(told(`${name} was not rolled back: the new image may have changed its data.`));
  }
  try {
    await putBack();
  } catch (second) {
    return new HomeportError(told(`The previous version was put back, and failed too: ${messageOf(second)}`));
  }
  return new RolledBack(told(`${name} was rolled back: ${previous} is running, and healthy.`));
}

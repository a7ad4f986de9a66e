import { valueAt } from "../../core/data.ts";
import { namesIn } from "../../documents/compose/references.ts";
import type { Draft } from "../define/draft.ts";
import type { Plan, PlannedService } from "../plan/plan.ts";

/** A patch can mount a folder in place of a contributor's volume. The contributor's jobs and backups would go on using the volume. */
export function checkDisplacedVolumes({ services, volumes }: Plan, draft: Draft): void {
  const mountersOf = (key: string): PlannedService[] =>
    Object.values(services).filter(({ spec }) => namesIn("volumes", spec).includes(key));
  for (const [key, { backup, format, owner }] of Object.entries(volumes)) {
    if (!(backup && format) || mountersOf(key).some(({ kind }) => kind === "service")) continue;
    const isDeclaredWithIt = (name: string): boolean =>
      draft.services.get(name)?.layers.some(({ settings }) => valueAt(settings, ["volumes", 0, "source"]) === key) ??
      false;
    const server = Object.keys(services).find((name) => services[name]?.kind === "service" && isDeclaredWithIt(name));
    if (server === undefined) continue;
    draft.report(
      draft.siteOf(server, "volumes"),
      `${server} no longer mounts the volume ${key}, which its jobs and its backups use`,
      `To keep its data in a folder of the host's, remove this mount, and write ${owner.kind}({ folder: "/srv/data" }).`,
    );
  }
}

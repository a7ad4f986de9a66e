import type { ComposeFile } from "../../../generated/documents/compose-file.ts";
import { groupBy, isRecord, mapValues } from "../../core/data.ts";
import { writtenVolumes } from "./mounts.ts";
import { normalizeService } from "./normalize.ts";

/** The services that others wait for to complete. Compose has no other way to say that one is a job. */
export function jobsIn({ services = {} }: ComposeFile): Set<string> {
  const waits = Object.values(services).flatMap(({ depends_on }) =>
    Object.entries(isRecord(depends_on) ? depends_on : {}),
  );
  const awaited = waits.flatMap(([name, wait]) =>
    isRecord(wait) && wait.condition === "service_completed_successfully" ? name : [],
  );
  return new Set(awaited.filter((name) => !/^(always|unless-stopped)$/.test(services[name]?.restart ?? "")));
}

/** The volumes that several services write to. A mount with a variable counts for each volume that it mentions. */
export function sharedVolumesIn(file: ComposeFile): Set<string> {
  const jobs = jobsIn(file);
  const services = Object.entries(mapValues(file.services ?? {}, normalizeService)).filter(([name]) => !jobs.has(name));
  const mayName = (mount: unknown): string[] =>
    typeof mount === "string"
      ? Object.keys(file.volumes ?? {}).filter((name) =>
          new RegExp(`(^|-)${name.replaceAll(".", "\\.")}[:}]`).test(mount),
        )
      : [];
  const writes = services.flatMap(([, service]) => [
    ...new Set([...writtenVolumes(service), ...(service.volumes ?? []).flatMap(mayName)]),
  ]);
  return new Set([...groupBy(writes, (name) => name)].flatMap(([name, writers]) => (writers.length > 1 ? name : [])));
}

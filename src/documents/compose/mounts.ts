import type { Service, ServiceVolume } from "../../../generated/documents/compose-file.ts";
import { unique } from "../../core/data.ts";

const PROPAGATION = /^r?(shared|slave|private)$/;

/** Reads `[SOURCE:]TARGET[:OPTIONS]`. A source that looks like a path is a bind mount; any other is a volume.
 * The result is exactly Compose's own, empty maps included: they count into a container's identity. */
export function parseMount(short: string): ServiceVolume | undefined {
  const fields = short.split(":");
  if (fields.length > 3 || fields.includes("") || isWindowsMount(short)) return undefined;
  const [source = "", target, list] = fields;
  if (target === undefined) return { type: "volume", target: source, volume: {} };
  const options = list?.split(",") ?? [];

  const mount = {
    source,
    target,
    read_only: options.findLast((option) => option === "ro" || option === "rw") === "ro" || undefined,
  };
  // Compose keeps each option, whichever kind of mount it is meant for.
  const selinux = options.findLast((option) => option === "z" || option === "Z");
  const propagation = options.findLast((option) => PROPAGATION.test(option));
  const volume = options.includes("nocopy") ? { nocopy: true } : undefined;
  if (/^[./~]/.test(source))
    return { type: "bind", ...mount, bind: { create_host_path: true, selinux, propagation }, volume };
  const bind = (selinux ?? propagation) ? { selinux, propagation } : undefined;
  return { type: "volume", ...mount, volume: volume ?? {}, bind };
}

/** Starts with a drive or a pipe. It is left for Compose to read. */
export function isWindowsMount(short: string): boolean {
  return /^([A-Za-z]:(\\|\/.*:\/)|\\\\)/.test(short);
}

/** A service's mounts that are in the long form, which after normalising is all but those with variables. */
export function mountsOf({ volumes = [] }: Service): ServiceVolume[] {
  return volumes.filter((mount) => typeof mount === "object");
}

/** The mounts of named volumes. */
export function volumeMounts(service: Service): (ServiceVolume & { source: string })[] {
  return mountsOf(service).filter(
    (mount): mount is ServiceVolume & { source: string } => mount.type === "volume" && Boolean(mount.source),
  );
}

/** The named volumes that a service can write to. */
export function writtenVolumes(service: Service): string[] {
  return unique(volumeMounts(service).flatMap(({ source, read_only }) => (isOn(read_only) ? [] : source)));
}

/** The innermost mount, tmpfs included, that a path in the container lies on. */
export function mountOver(service: Service, path: string): ServiceVolume | undefined {
  const tmpfs = [service.tmpfs ?? []].flat().map((entry) => ({ type: "tmpfs" as const, target: entry.split(":")[0] }));
  return [...mountsOf(service), ...tmpfs]
    .filter(({ target = "" }) => `${path}/`.startsWith(target.replace(/\/?$/, "/")))
    .sort((a, b) => (b.target?.length ?? 0) - (a.target?.length ?? 0))[0];
}

/** Compose takes `true` or `"true"`. */
export function isOn(value: unknown): boolean {
  return value === true || value === "true";
}

import { digest, mapValues, type Path, unlessEmpty } from "../../core/data.ts";
import { withoutDigest } from "../../core/image-name.ts";
import { Text } from "../../core/text.ts";
import { Secret } from "../define/handles.ts";
import type { PlanOptions } from "./options.ts";
import type { PlannedBackups, PlannedService } from "./plan.ts";
import type { ServiceContext } from "./service.ts";

/** It is put together on the engine. Its tag says from what. */
export const SCHEDULER_IMAGE = "homeport-scheduler";
/** Where the scheduler finds all that it needs to know of the stack. */
export const SETUP_FILE = "/etc/homeport/job.json";

const DEFAULT_SCHEDULE = "0 4 * * *";
/** From 29 on, Docker's client refuses older engines, and Podman. scheduler-image.ts has another Node for 32-bit ARM. */
const IMAGES = { restic: "restic/restic:0.18.1", node: "node:24-alpine", docker: "docker:28-cli" };

export function settleBackups({ draft, images, wiringFor }: ServiceContext): PlannedBackups | undefined {
  if (!draft.backups) return undefined;
  const { options, service, password, site } = draft.backups;
  const { repository = "", schedule = DEFAULT_SCHEDULE, drill, timeZone, keep = {}, ssh, maxPause, check } = options;
  const wiring = wiringFor([service]);
  const template = (value: unknown, ...path: Path): string => {
    if (typeof value === "string" || value instanceof Text) return wiring.input(value, path, site) as string;
    if (typeof value === "object") draft.report(site, `the option ${path.join(".")} must be text or a secret`);
    return "";
  };
  const templates = (option: "environment" | "notify"): Record<string, string> =>
    mapValues({ ...options[option] }, (value, name) => template(value, option, name));
  const texts = {
    repository: template(repository, "repository"),
    password: template(password, "password"),
    environment: templates("environment"),
    notify: templates("notify"),
    ssh: ssh && { key: template(ssh.key, "ssh", "key"), knownHosts: template(ssh.knownHosts, "ssh", "knownHosts") },
  };
  const inFiles = wiring.needs.flatMap((need) => (need.kind === "file" ? need.secret : []));
  const files = Object.fromEntries(inFiles.map((name) => [name, template(new Secret(name), "environment")]));
  if (wiring.needs.some(({ kind }) => kind === "network")) {
    const hint = "A restore must work while the stack is gone, so use an address that the server itself can reach.";
    draft.report(site, "backups() cannot use the address of one of the stack's services", hint);
  }
  return {
    ...texts,
    files: unlessEmpty(files),
    service,
    passwordName: password.name,
    variables: wiring.variableNames,
    schedule,
    drill,
    timeZone,
    keep: unlessEmpty(keep),
    maxPause,
    check: check === false ? check : undefined,
    images: mapValues(
      IMAGES,
      (name) => images.resolve({ name, follows: true, place: site.place }).image,
    ) as PlannedBackups["images"],
    place: site.place,
  };
}

/** Gives the scheduler its image's tag, and its setup as a file that is replaced with no restart. */
export function withScheduler(
  services: Readonly<Record<string, PlannedService>>,
  backups: PlannedBackups | undefined,
  { schedulerVersion }: PlanOptions,
): Record<string, PlannedService> {
  if (!backups) return services;
  const { service, images } = backups;
  const scheduler = services[service] as PlannedService;
  // Without their digests, or making a lock file would restart the scheduler.
  const sources = [images.node, images.docker].map(withoutDigest);
  const image = `${SCHEDULER_IMAGE}:${digest([schedulerVersion?.(), ...sources])}`;
  return { ...services, [service]: { ...scheduler, spec: { ...scheduler.spec, image }, liveFiles: [SETUP_FILE] } };
}

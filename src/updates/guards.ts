// What keeps a service from a newer tag, besides its own rules: the data that it has.

import { locate, splitImage } from "../core/image-name.ts";
import { namesIn } from "../documents/compose/references.ts";
import { pathProblem } from "../engine/preflight/upgrade-path.ts";
import { isInSeries } from "../stack/define/update-rules.ts";
import type { Plan, PlannedImage, UpgradePath } from "../stack/plan/plan.ts";
import { type NewerTag, parseTag, semverOf } from "./tags.ts";

/** For a plain service: how many of a tag's first numbers a database must keep in order to read its data. */
const SERIES_LENGTHS: Readonly<Record<string, number>> = {
  postgres: 1,
  postgresql: 1,
  postgis: 1,
  mariadb: 2,
  mysql: 2,
  mongo: 2,
  mongodb: 2,
};

function seriesLength(image: string): number | undefined {
  const name = locate(image).path.split("/").at(-1) ?? "";
  return Object.hasOwn(SERIES_LENGTHS, name) ? SERIES_LENGTHS[name] : undefined;
}

/** Whether a tag is of a version that cannot simply be started on the service's data. */
export function leavesSeries({ name, updates }: PlannedImage, tag: string): boolean {
  const length = seriesLength(name);
  const own = length ? parseTag(splitImage(name).tag)?.numbers.slice(0, length).join(".") : undefined;
  const series = updates?.series ?? own;
  return series !== undefined && !isInSeries(tag, series);
}

/** A database as `latest` or `11`, whose tag may have moved to another series. */
export function mayLeaveSeries({ name }: PlannedImage): boolean {
  return (parseTag(splitImage(name).tag)?.numbers.length ?? 0) < (seriesLength(name) ?? 0);
}

export function upgradeAdvice({ service, updates }: PlannedImage, tag: string): string {
  return updates?.series === undefined
    ? `${tag} cannot read its data as it is: dump that, and load it into the new version`
    : `for ${tag}, change the stack, and run \`homeport upgrade ${service}\``;
}

export function upgradePathOf({ services, volumes }: Plan, service: string): UpgradePath | undefined {
  return namesIn("volumes", services[service]?.spec ?? {})
    .map((key) => volumes[key]?.upgrades)
    .find(Boolean);
}

/** Those of the tags that the version which runs can go to in one step. A stop is left only from its latest patch. */
export function withinNextStop(path: UpgradePath, running: string, tags: readonly NewerTag[]): NewerTag[] {
  const reachable = tags.filter(({ version }) => !pathProblem("", { ...path, version: semverOf(version) }, running));
  const stop = path.stops.find((one) => isInSeries(running, one));
  const patches = reachable.filter(({ tag }) => stop && isInSeries(tag, stop));
  return patches.length > 0 ? patches : reachable;
}

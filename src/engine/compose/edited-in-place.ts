// `docker update` and `docker rename` change a container and leave Compose's hash of its settings as it was.

import type { Container } from "../../command/parsers/docker.ts";
import type { ServiceUnit } from "../units.ts";

type Subject = Pick<ServiceUnit, "spec">;

export function hasItsName({ Name }: Container, { spec }: Subject): boolean {
  return spec.container_name === undefined || Name === `/${spec.container_name}`;
}

export function hasItsRestartPolicy({ HostConfig }: Container, { spec }: Subject): boolean {
  // Compose makes a policy of that setting, by rules that differ between its versions.
  if (spec.deploy?.restart_policy) return true;
  return (HostConfig.RestartPolicy.Name || "no") === (spec.restart || "no").split(":")[0];
}

/** For a container whose hash is right. */
export function describeEditInPlace(container: Container, unit: Subject): string | undefined {
  if (!hasItsName(container, unit)) return `renamed to ${container.Name.slice(1)}`;
  const policy = container.HostConfig.RestartPolicy.Name || "no";
  return hasItsRestartPolicy(container, unit) ? undefined : `its restart policy has been set to ${policy}`;
}

import { posix } from "node:path";
import type { Container } from "../../../command/parsers/docker.ts";

const SHORT_ID = 12;

interface MountSettings {
  readonly Type: string;
  readonly Source?: string;
  readonly Target: string;
}

/** What the engine tells of a container besides. All that is not named here is handed back to it as it is. */
export type WholeContainer = Container & {
  readonly Config: { readonly Hostname?: string };
  readonly HostConfig: { readonly Binds?: readonly string[] | null; readonly Mounts?: readonly MountSettings[] | null };
  /** Only in the containerd store, where an image may be there for several platforms. */
  readonly ImageManifestDescriptor?: { readonly platform?: Readonly<Record<string, string>> };
};

/** The request that creates a container again, with some of its mounts at other paths. */
export function creationOf(container: WholeContainer, targets: ReadonlyMap<string, string>) {
  const { Name, HostConfig, NetworkSettings, ImageManifestDescriptor } = container;
  const { os, architecture, variant } = ImageManifestDescriptor?.platform ?? {};
  const platform = [os, architecture, variant].filter(Boolean).join("/");
  return {
    path: `/containers/create?${new URLSearchParams({ name: Name.slice(1), platform })}`,
    body: {
      ...configOf(container),
      HostConfig: { ...HostConfig, ...mountsOf(container, targets) },
      NetworkingConfig: { EndpointsConfig: NetworkSettings.Networks },
    },
  };
}

/** The engine has filled in defaults, of which some would mean something else if they were asked for. */
function configOf({ Id, Config, HostConfig }: WholeContainer): object {
  return {
    ...Config,
    Hostname: Config.Hostname === Id.slice(0, SHORT_ID) ? undefined : Config.Hostname,
    // With none at all, it would get its image's.
    Entrypoint: Config.Entrypoint ?? [""],
    ...(HostConfig.NetworkMode.startsWith("container:") && { ExposedPorts: undefined }),
  };
}

function mountsOf({ HostConfig, Mounts: mounted }: WholeContainer, targets: ReadonlyMap<string, string>): object {
  const moved = (target: string): string => targets.get(posix.resolve(target)) ?? target;
  const binds = (HostConfig.Binds ?? []).map((bind) => bind.split(":"));
  const mounts = HostConfig.Mounts ?? [];
  const isAt = (path: string) => (target: string | undefined) => target !== undefined && posix.resolve(target) === path;
  // A volume that is not named here, such as one that the image declares, would be made anew.
  const volumeAt = (target: string) => mounted.find(({ Destination }) => isAt(Destination)(target))?.Name;
  const asked = [...binds.map(([, target]) => target), ...mounts.map(({ Target }) => Target)];
  const implied = mounted.filter(({ Name, Destination }) => Name && !asked.some(isAt(Destination)));
  return {
    Binds: binds.map((fields) => fields.map((field, index) => (index === 1 ? moved(field) : field)).join(":")),
    Mounts: [
      ...mounts.map((one) => ({ ...one, Source: one.Source || volumeAt(one.Target), Target: moved(one.Target) })),
      ...implied.map(({ Name, Destination, RW }) => ({
        Type: "volume",
        Source: Name,
        Target: Destination,
        ReadOnly: !RW,
      })),
    ],
  };
}

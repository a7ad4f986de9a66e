import type { Service } from "../../../generated/documents/compose-file.ts";

/** Passes every path on the host that a normalised service names through `change`. */
export function mapHostPaths(service: Service, change: (path: string) => string): Service {
  const { volumes, env_file, label_file, build } = service;
  const context = (path = "."): string => (/^[a-z][\w+.-]*:\/\/|^git@/.test(path) ? path : change(path));
  return {
    ...service,
    volumes: volumes?.map((mount) =>
      typeof mount === "object" && mount.type === "bind" && mount.source
        ? { ...mount, source: change(mount.source) }
        : mount,
    ),
    env_file:
      env_file &&
      [env_file].flat().map((file) => (typeof file === "string" ? change(file) : { ...file, path: change(file.path) })),
    label_file: label_file && [label_file].flat().map(change),
    build: typeof build === "object" ? { ...build, context: context(build.context) } : build && context(build),
  };
}

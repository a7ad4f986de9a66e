/** The parts of `registry.lan:5000/team/app:1.2@sha256:…`. */
export interface ImageName {
  /** Absent for Docker Hub. */
  readonly registry?: string;
  /** Without the `library/` that Docker Hub and its mirrors put before an official image. */
  readonly repository: string;
  /** Empty if it has none. */
  readonly tag: string;
  readonly hasDigest: boolean;
}

const REGISTRY = /^(localhost|[^/]*[.:][^/]*)\//;
const DOCKER_HUB = /^((index|registry-1)\.)?docker\.io$/;

export function parseImage(image: string): ImageName {
  const [name = "", digest] = String(image).split("@");
  const registry = REGISTRY.exec(name)?.[1];
  const [path = "", tag = ""] = name.replace(REGISTRY, "").split(":");
  const repository = path.replace(/^(.*\/)?library\//, "");
  const isFromHub = registry === undefined || DOCKER_HUB.test(registry) || repository !== path;
  return { registry: isFromHub ? undefined : registry, repository, tag, hasDigest: digest !== undefined };
}

/** The numbers that a tag starts with, if it does. They may be the version of anything in the image. */
export function versionInTag({ tag }: ImageName): string | undefined {
  return /^v?(\d+(?:\.\d+)*)/.exec(tag)?.[1];
}

/** The parts of `registry.lan:5000/team/app:1.2@sha256:…`. */
export interface ImageName {
  /** As it is written, with its registry. */
  readonly repository: string;
  readonly tag: string;
  readonly digest?: string;
}

export const DOCKER_HUB = "docker.io";
export const DIGEST = /^sha(256:[0-9a-f]{64}|512:[0-9a-f]{128})$/;

const REGISTRY = /^(localhost|[^/]*[.:][^/]*)\//;

export function splitImage(image: string): ImageName {
  const [name = "", digest] = image.split("@");
  const [, repository = name, tag = "latest"] = /^(.*):([^/:]+)$/.exec(name) ?? [];
  return { repository, tag, digest };
}

export function withoutDigest(image: string): string {
  return image.replace(/@.*/, "");
}

export function withDigest(image: string, digest: string | undefined): string {
  return digest ? `${withoutDigest(image)}@${digest}` : image;
}

export function withTag(image: string, tag: string): string {
  return `${splitImage(image).repository}:${tag}`;
}

/** Where an image is: `redis:8` is `library/redis` on `docker.io`. */
export function locate(image: string): { readonly host: string; readonly path: string } {
  const { repository } = splitImage(image);
  const host = (REGISTRY.exec(repository)?.[1] ?? DOCKER_HUB).replace(/^(index|registry-1)\.docker\.io$/, DOCKER_HUB);
  const path = repository.replace(REGISTRY, "");
  return { host, path: host === DOCKER_HUB && !path.includes("/") ? `library/${path}` : path };
}

/** The same for all ways to write it. */
export function fullRepository(image: string): string {
  const { host, path } = locate(image);
  return `${host}/${path}`;
}

/** Enough of a digest to tell it from another. */
export function shortDigest(digest: string): string {
  return digest.replace(/^\w+:/, "").slice(0, 12);
}

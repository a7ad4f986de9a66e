// Postgres sorts text with the C library of its image. On another release of Debian, its indexes go wrong without an error.

import { locate, splitImage, withDigest, withoutDigest, withTag } from "../core/image-name.ts";
import { HomeportError, type Problem } from "../core/problem.ts";
import type { Registries } from "../registry/registries.ts";
import { overrideImage } from "../stack/plan/images.ts";
import type { Plan } from "../stack/plan/plan.ts";
import type { Search } from "./releases.ts";

const POSTGRES = /^(postgres|postgresql|postgis|pgvector|pgvecto-rs|pgrouting|pgautoupgrade|timescaledb)$/;
/** Alpine's musl sorts by code point in every release. */
const NAMES_ITS_SYSTEM = /stretch|buster|bullseye|bookworm|trixie|forky|alpine/;
const DEBIAN: Readonly<Record<string, string>> = {
  9: "stretch",
  10: "buster",
  11: "bullseye",
  12: "bookworm",
  13: "trixie",
  14: "forky",
};

interface Manifest {
  readonly manifests: readonly { readonly digest: string }[];
  readonly config: { readonly digest: string };
}

interface ImageChange {
  readonly service: string;
  readonly from: string;
  readonly to: string;
}

/** What a change of image would do to the indexes of a Postgres that does not rebuild them by itself. */
export async function distributionChange(
  search: Search,
  plan: Plan,
  { service, from, to }: ImageChange,
): Promise<Problem | undefined> {
  const { tag, digest } = splitImage(from);
  const isPostgres = POSTGRES.test(locate(from).path.split("/").at(-1) ?? "");
  if (!isPostgres || plan.services[service]?.adapt || NAMES_ITS_SYSTEM.test(tag)) return undefined;
  const running = splitImage(search.running[service] ?? "");
  const old = withDigest(from, digest ?? (running.tag === tag ? running.digest : undefined));
  const [before, after] = await Promise.all([old, to].map((image) => debianOf(search, image)));
  if (before === after) return undefined;
  const stay = before ? `To stay, use a tag that ends in -${before}. ` : "";
  return {
    message: `${withoutDigest(to)} takes ${service} from ${before ?? "an unknown system"} to ${after ?? "an unknown system"}, which may sort text in another order and so damage its indexes`,
    hint: `${stay}To move, update with --major, and stop its apps until you have run REINDEX DATABASE and ALTER DATABASE … REFRESH COLLATION VERSION in each database. postgres() does that by itself.`,
  };
}

/** The official image, and so each that is built on it, has a version such as `16.4-1.pgdg120+2` or `16.16-1.pgdg13+1`. */
async function debianOf({ registries, overrides }: Search, image: string): Promise<string | undefined> {
  const { tag, digest } = splitImage(image);
  const source = withTag(overrideImage(withoutDigest(image), overrides), tag);
  const exact = digest ?? (await registries.digest(source));
  // A registry may have dropped an old image.
  const variables = await (exact ? variablesOf(registries, source, exact) : Promise.resolve([])).catch((error) =>
    error instanceof HomeportError ? [] : Promise.reject(error),
  );
  const release = /^PG_VERSION=.*pgdg(9|\d\d)/m.exec(variables.join("\n"))?.[1];
  return release && (DEBIAN[release] ?? `Debian ${release}`);
}

/** All platforms of an image are built on one release. */
async function variablesOf(registries: Registries, source: string, digest: string): Promise<readonly string[]> {
  const { manifests, config } = await registries.content<Manifest>("manifests", withDigest(source, digest));
  if (manifests?.[0]) return variablesOf(registries, source, manifests[0].digest);
  if (!config) return [];
  const blob = withDigest(source, config.digest);
  return (await registries.content<{ config: { Env?: string[] } }>("blobs", blob)).config?.Env ?? [];
}

import { splitImage } from "../core/image-name.ts";
import { HomeportError } from "../core/problem.ts";
import type { Plan } from "../stack/plan/plan.ts";
import { leavesSeries, mayLeaveSeries, upgradeAdvice } from "./guards.ts";
import { type Release, Releases, type Search, type ServiceImage, updatableImages } from "./releases.ts";
import type { Level } from "./tags.ts";

/** What is new for one service. */
export interface Outdated extends Readonly<Partial<Record<Level, string>>> {
  readonly service: string;
  /** As the stack names it. */
  readonly image: string;
  /** With its digest. Absent if it is not deployed. */
  readonly running?: string;
  /** What its tag stands for now, if it has moved. */
  readonly digest?: string;
  /** Where the image's labels say that its source is. */
  readonly source?: string;
  readonly held: boolean;
  readonly notes: readonly string[];
  /** Its registry could not be asked. */
  readonly error?: string;
}

const LEVELS = ["patch", "minor", "major"] as const;

export function hasNews(row: Outdated): boolean {
  return Boolean(row.patch ?? row.minor ?? row.major ?? row.digest);
}

export function findOutdated(search: Search, plan: Plan): Promise<Outdated[]> {
  const rows = updatableImages(plan).map(async (image): Promise<Outdated> => {
    const { service, name, updates } = image;
    const known = { service, image: name, running: search.running[service], held: Boolean(updates?.hold) };
    const releases = new Releases(search, plan, image);
    if (releases.exemption) return { ...known, notes: [releases.exemption] };
    try {
      const news = await newsOf(releases);
      return { ...known, ...news, notes: [...undeployed(image, known.running), ...news.notes] };
    } catch (error) {
      if (!(error instanceof HomeportError)) throw error;
      return { ...known, notes: [], error: error.message };
    }
  });
  return Promise.all(rows);
}

/** A tag that has moved looks the same before and after its deploy. */
function undeployed({ name, digest }: ServiceImage, running = ""): string[] {
  const old = splitImage(running);
  const isPending = digest && old.digest && old.digest !== digest && old.tag === splitImage(name).tag;
  return isPending ? ["the lock file has another image for its tag, which `homeport up` deploys"] : [];
}

async function newsOf(releases: Releases): Promise<Pick<Outdated, Level | "digest" | "source" | "notes">> {
  const { image } = releases;
  const [{ allowed, later }, moved] = await Promise.all([releases.newer(), releases.moved()]);
  const newest = async (level: Level): Promise<Release | undefined> =>
    (await releases.available(allowed.filter((one) => one.level === level)).next()).value;
  const [patch, minor, major] = await Promise.all(LEVELS.map(newest));
  const notes = [
    major && leavesSeries(image, major.tag) && upgradeAdvice(image, major.tag),
    later[0] && `it must first run ${allowed[0]?.tag ?? splitImage(image.name).tag}, on the way to ${later[0].tag}`,
    moved && mayLeaveSeries(image) && "its tag may have moved to a version that cannot read its data",
  ];
  return {
    patch: patch?.tag,
    minor: minor?.tag,
    major: major?.tag,
    digest: moved?.digest,
    source: [major, minor, patch, moved].find((one) => one?.link)?.link,
    notes: notes.filter((note) => typeof note === "string"),
  };
}

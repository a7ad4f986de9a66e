import { DOCKER_HUB, locate, splitImage, withDigest } from "../core/image-name.ts";
import { HomeportError, type Problem } from "../core/problem.ts";
import { isLockable } from "../stack/plan/images.ts";
import type { Plan } from "../stack/plan/plan.ts";
import { distributionChange } from "./distributions.ts";
import { ComputedTag, type UpdateDraft } from "./draft.ts";
import { leavesSeries, mayLeaveSeries, upgradeAdvice, upgradePathOf } from "./guards.ts";
import { type Release, Releases, type Search, type ServiceImage, updatableImages } from "./releases.ts";
import { type NewerTag, parseTag } from "./tags.ts";

export interface UpdateRequest {
  /** None stands for all. */
  readonly services: readonly string[];
  readonly major: boolean;
}

/** One service's change of image. Both names have their digests. */
export interface Update {
  readonly service: string;
  readonly from: string;
  readonly to: string;
}

export interface Choice {
  readonly draft: UpdateDraft;
  readonly updates: readonly Update[];
  /** What is new and was not taken, and what the user must do about one that was. */
  readonly left: readonly Problem[];
  /** The registries that could not be asked. */
  readonly failures: readonly Problem[];
}

/** A release that cannot be taken, though an older one may be. */
class Refusal extends HomeportError {}

/** A release that takes `--major`. Looking for an older one would cost pulls, and end the updates without a word. */
class NeedsConsent extends HomeportError {}

/** Gives each service the newest image that its rules, its data and the rest of the stack allow. */
export async function chooseUpdates(search: Search, start: UpdateDraft, request: UpdateRequest): Promise<Choice> {
  const chooser = new Chooser(search, start, request.major);
  const hasStops = ({ service }: ServiceImage): number => Number(Boolean(upgradePathOf(start.plan, service)));
  // One with required stops comes first, since what goes with it, such as a runner, may only follow.
  const wanted = updatableImages(start.plan)
    .filter(({ service }) => request.services.length === 0 || request.services.includes(service))
    .sort((a, b) => hasStops(b) - hasStops(a));
  const failures: Problem[] = [];
  for (const { service } of wanted) {
    await chooser.update(service, { isNamed: request.services.length > 0 }).catch((error) => {
      if (!(error instanceof HomeportError)) throw error;
      failures.push({ message: `${service} was not looked up: ${error.message}` });
    });
  }
  const { draft, left } = chooser;
  return { draft, left, failures, updates: updatesBetween(start.plan, draft.plan) };
}

class Chooser {
  readonly left: Problem[] = [];
  /** They have moved with another, and have had their step. */
  readonly #moved = new Set<string>();

  constructor(
    private readonly search: Search,
    public draft: UpdateDraft,
    private readonly major: boolean,
  ) {}

  async update(service: string, { isNamed }: { readonly isNamed: boolean }): Promise<void> {
    const releases = this.#releasesOf(service);
    const { image } = releases;
    const exemption = image.updates?.hold ? "it is held" : releases.exemption;
    if (exemption && isNamed) this.left.push({ message: `${service} stays as it is: ${exemption}` });
    if (exemption || this.#moved.has(service)) return;
    const { allowed } = await releases.newer();
    const beyond = allowed.find(({ tag }) => leavesSeries(image, tag));
    if (beyond && this.major) this.left.push({ message: `${service}: ${upgradeAdvice(image, beyond.tag)}` });
    if (await this.#takeFirst(image, releases.available(this.#acceptable(image, allowed)))) return;
    const moved = await releases.moved();
    if (moved && mayLeaveSeries(image) && !this.major) {
      const hint = "Name a version in its tag, or add --major if you know that it can.";
      this.left.push({
        message: `the tag of ${service} has moved, perhaps to a version that cannot read its data`,
        hint,
      });
    } else if (moved) await this.#takeFirst(image, [moved]);
    else if (isNamed) this.left.push(...limitsOf(image));
  }

  #releasesOf(service: string): Releases {
    return new Releases(this.search, this.draft.plan, this.draft.imageOf(service) as ServiceImage);
  }

  #acceptable(image: ServiceImage, tags: readonly NewerTag[]): NewerTag[] {
    return tags.filter(({ tag, level }) => (level !== "major" || this.major) && !leavesSeries(image, tag));
  }

  /** Returns whether it took one. The user hears why the first was left. */
  async #takeFirst(image: ServiceImage, releases: AsyncIterable<Release> | readonly Release[]): Promise<boolean> {
    let isTold = false;
    for await (const release of releases) {
      try {
        await this.#take(image, release);
        return true;
      } catch (error) {
        if (error instanceof ComputedTag || error instanceof NeedsConsent) {
          this.left.push(...error.problems);
          return false;
        }
        if (!(error instanceof Refusal)) throw error;
        if (!isTold) this.left.push({ message: `${image.service} cannot have ${release.tag}`, hint: error.message });
        isTold = true;
      }
    }
    return false;
  }

  async #take(image: ServiceImage, release: Release): Promise<void> {
    const before = this.draft;
    const isNewTag = release.tag !== splitImage(image.name).tag;
    const refuse = (error: unknown): never => {
      throw error instanceof HomeportError && !(error instanceof ComputedTag) ? new Refusal(error.problems) : error;
    };
    let draft = await before.withRelease(image.service, release).catch(refuse);
    for (const other of isNewTag ? companionsOf(image, before.plan) : []) {
      if (draft.imageOf(other.service)?.name !== other.name) continue;
      draft = await draft.withRelease(other.service, await this.#matchingRelease(other, release.tag)).catch(refuse);
    }
    const { name } = draft.imageOf(image.service) as ServiceImage;
    draft = await draft.withDigests({
      ...(await this.#newDigests(draft)),
      ...(isLockable(image) && { [name]: release.digest }),
    });
    const updates = updatesBetween(before.plan, draft.plan);
    const moved = updates.map(({ service }) => service);
    const others = moved.filter((service) => service !== image.service);
    for (const service of others) await this.#assertMayFollow(service, draft);
    await this.#guardIndexes(draft.plan, updates);
    // A default that the edit has changed starts at its contributor's choice, and may go on to a later patch.
    for (const service of moved) if (!draft.imageOf(service)?.defaultOf) this.#moved.add(service);
    this.draft = draft;
  }

  async #guardIndexes(plan: Plan, updates: readonly Update[]): Promise<void> {
    const found = await Promise.all(updates.map((update) => distributionChange(this.search, plan, update)));
    const risks = found.filter((risk) => risk !== undefined);
    if (risks.length > 0 && !this.major) throw new NeedsConsent(risks);
    this.left.push(...risks);
  }

  /** The release of a companion's own shape that has the version of `tag`. */
  async #matchingRelease(companion: ServiceImage, tag: string): Promise<Release> {
    const releases = this.#releasesOf(companion.service);
    const version = parseTag(tag)?.numbers.join(".");
    const matching = (await releases.newer()).allowed.filter((one) => one.version.numbers.join(".") === version);
    const { value } = await releases.available(matching).next();
    if (value) return value;
    throw new Refusal({ message: `It moves with ${companion.service}, which cannot have ${version}.` });
  }

  async #newDigests({ plan }: UpdateDraft): Promise<Record<string, string>> {
    const known = this.draft.plan.images.map(({ name }) => name);
    const added = plan.images.filter((image) => isLockable(image) && !known.includes(image.name));
    const entries = added.map(async ({ name, source }) => {
      const digest = await this.search.registries.digest(source);
      if (digest) return [name, digest];
      throw new Refusal({ message: `The stack would then need ${name}, which does not exist.` });
    });
    return Object.fromEntries(await Promise.all(entries));
  }

  /** A service that shares a constant or a tag with another is moved by that one's update, and its own rules still count. */
  async #assertMayFollow(service: string, draft: UpdateDraft): Promise<void> {
    const releases = this.#releasesOf(service);
    const { image } = releases;
    const { tag } = splitImage(draft.imageOf(service)?.name ?? "");
    if (image.updates?.hold) throw new Refusal({ message: `It moves with ${service}, which is held.` });
    const isKnown = tag === splitImage(image.name).tag || image.defaultOf !== undefined || releases.exemption;
    const isAllowed =
      isKnown || this.#acceptable(image, (await releases.newer()).allowed).some((one) => one.tag === tag);
    if (isAllowed && (releases.exemption || (await releases.release(tag)))) return;
    throw new Refusal({ message: `It moves with ${service}, which cannot have ${tag}.` });
  }
}

/**
 * The services that share a version with one: those of its group, and those with the same tag and the same publisher.
 * Two official images with one tag are a coincidence, and so is a short tag on two images of different names.
 */
function companionsOf(image: ServiceImage, plan: Plan): ServiceImage[] {
  const keyOf = ({ name, service, updates }: ServiceImage): string => {
    if (updates?.group) return `group ${updates.group}`;
    const { host, path } = locate(name);
    const { tag } = splitImage(name);
    if (host === DOCKER_HUB && path.startsWith("library/")) return service;
    const isExact = (parseTag(tag)?.numbers.length ?? 0) >= 3 && path.includes("/");
    return `${host} ${isExact ? path.replace(/\/[^/]*$/, "") : path} ${tag}`;
  };
  return updatableImages(plan).filter((other) => other.service !== image.service && keyOf(other) === keyOf(image));
}

/** For a user who asks for one service, and gets nothing. */
function limitsOf({ service, updates }: ServiceImage): Problem[] {
  const rules = (["range", "pattern", "waitDays"] as const).filter((rule) => updates?.[rule]);
  const listed = rules.map((rule) => `${rule}: ${updates?.[rule]}`).join(", ");
  return listed ? [{ message: `${service} has nothing newer within its rules (${listed})` }] : [];
}

function updatesBetween(before: Plan, after: Plan): Update[] {
  const exactly = (plan: Plan): Map<string, string> =>
    new Map(updatableImages(plan).map(({ service, name, digest }) => [service, withDigest(name, digest)]));
  const old = exactly(before);
  return [...exactly(after)].flatMap(([service, to]) => {
    const from = old.get(service) ?? to;
    return from === to ? [] : { service, from, to };
  });
}

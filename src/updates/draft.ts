import { applyEdits, type Edit } from "../core/edits.ts";
import { splitImage, withDigest, withTag } from "../core/image-name.ts";
import { HomeportError } from "../core/problem.ts";
import type { ImageLock } from "../stack/plan/lock-file.ts";
import type { Plan } from "../stack/plan/plan.ts";
import type { Release, ServiceImage } from "./releases.ts";
import { tagEdits } from "./tag-edits.ts";

/** A stack's file as it is on disk, and the way to see what it would be after edits. */
export interface StackSource {
  readonly text: string;
  /** Throws the stack's mistakes. */
  plan(edits: readonly Edit[], lock: ImageLock): Promise<Plan>;
}

/** No literal in the stack's file holds the tag. */
export class ComputedTag extends HomeportError {}

/** A stack with some updates taken, and nothing written. */
export class UpdateDraft {
  constructor(
    private readonly source: StackSource,
    readonly plan: Plan,
    readonly lock: ImageLock,
    readonly edits: readonly Edit[] = [],
  ) {}

  get text(): string {
    return applyEdits(this.source.text, this.edits);
  }

  imageOf(service: string): ServiceImage | undefined {
    return this.plan.images.find((image): image is ServiceImage => image.service === service);
  }

  withDigests(digests: ImageLock["images"]): Promise<UpdateDraft> {
    return this.#with([], { ...this.lock, images: { ...this.lock.images, ...digests } });
  }

  /** Has a service name a release: in the lock file if its image is a default, and otherwise in the stack's file. */
  async withRelease(service: string, { tag, digest }: Release): Promise<UpdateDraft> {
    const image = this.imageOf(service) as ServiceImage;
    const { name, defaultOf, place } = image;
    const isSameTag = tag === splitImage(name).tag;
    const wanted = withDigest(isSameTag ? name : withTag(name, tag), name.includes("@") ? digest : undefined);
    if (wanted === name) return this;
    const attempts = defaultOf
      ? [() => this.#with([], { ...this.lock, defaults: { ...this.lock.defaults, [defaultOf]: wanted } })]
      : tagEdits(this.text, place.line ?? 0, name, wanted).map((edits) => () => this.#with(edits, this.lock));
    const mistakes: HomeportError[] = [];
    for (const attempt of attempts) {
      const draft = await attempt().catch((error) => {
        if (!(error instanceof HomeportError)) throw error;
        mistakes.push(error);
      });
      if (draft?.imageOf(service)?.name === wanted) return draft;
    }
    throw (
      mistakes.at(-1) ??
      new ComputedTag({
        message: `the tag of ${service} is not written out in the stack's file`,
        hint: `Make its image ${wanted} yourself, in .env or wherever its tag comes from.`,
        place,
      })
    );
  }

  async #with(more: readonly Edit[], lock: ImageLock): Promise<UpdateDraft> {
    const edits = [...this.edits, ...more];
    return new UpdateDraft(this.source, await this.source.plan(edits, lock), lock, edits);
  }
}

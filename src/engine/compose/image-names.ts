// Compose makes a container from an image's name. To put a service back after a pull or a build, that name has to stand for the
// old image for a moment, and in that moment no other container may be made from it.

import type { Engine } from "../docker/engine.ts";
import { imageIds, isSameImage } from "../docker/images.ts";

export class ImageNames {
  /** The work that has been asked for and has not ended. */
  readonly #pending = new Set<{ readonly name: string; readonly moves: boolean; readonly done: Promise<unknown> }>();

  constructor(private readonly engine: Engine) {}

  /** Runs `work` while the name stands for the image `id`, or without that for the image that it should. */
  use<T>(name: string, id: string | undefined, work: () => Promise<T>): Promise<T> {
    const moves = id !== undefined && !name.includes("@");
    const earlier = [...this.#pending].filter((other) => isSameImage(other.name, name) && (moves || other.moves));
    const done = Promise.allSettled(earlier.map((other) => other.done)).then(() =>
      moves ? this.#whileMoved(name, id, work) : work(),
    );
    const entry = { name, moves, done };
    this.#pending.add(entry);
    return done.finally(() => this.#pending.delete(entry));
  }

  /** The new image gets its name back, so that the update stays in the diff. */
  async #whileMoved<T>(name: string, id: string, work: () => Promise<T>): Promise<T> {
    const { engine } = this;
    const current = (await imageIds(engine, [name])).get(name);
    if (current === id) return work();
    await engine.docker.tagImage(id, name);
    try {
      return await work();
    } finally {
      if (current) await engine.docker.tagImage(current, name);
    }
  }
}

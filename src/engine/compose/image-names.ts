// Compose makes a container from an image's name. To put a service back after a pull or a build, that name has to stand for the
// old image for a moment, and in that moment no other container may be made from it.

import { Turns } from "../../core/turns.ts";
import type { Engine } from "../docker/engine.ts";
import { imageIds, isSameImage } from "../docker/images.ts";

export class ImageNames {
  readonly #turns = new Turns<{ readonly name: string; readonly moves: boolean }>(
    (one, other) => isSameImage(one.name, other.name) && (one.moves || other.moves),
  );

  constructor(private readonly engine: Engine) {}

  /** Has the name stand for the image `id`, or without that for the image that it should, until the returned function is called. */
  async reserve(name: string, id: string | undefined): Promise<() => Promise<void>> {
    const moves = id !== undefined && !name.includes("@");
    const endTurn = await this.#turns.take({ name, moves });
    try {
      const displaced = moves ? await this.#move(name, id) : undefined;
      // The new image gets its name back, so that the update stays in the diff.
      return async () => (displaced ? this.engine.docker.tagImage(displaced, name).finally(endTurn) : endTurn());
    } catch (error) {
      endTurn();
      throw error;
    }
  }

  /** Returns the other image that had the name, if one did. */
  async #move(name: string, id: string): Promise<string | undefined> {
    const current = (await imageIds(this.engine, [name])).get(name);
    if (current === id) return undefined;
    await this.engine.docker.tagImage(id, name);
    return current;
  }
}

import { canonical, deepMerge } from "../core/data.ts";

/** What the builders of documents share. Every method returns a new builder. */
export abstract class DocumentBuilder<Settings> {
  /** @internal */
  constructor(
    protected readonly settings: Settings,
    private readonly extra: unknown = {},
  ) {}

  /** Adds a plain object. Maps merge; lists and values replace what was there. */
  with(settings: Settings): this {
    return this.#copy(deepMerge(this.settings, settings), this.extra);
  }

  /** Adds settings that are newer than the catalog. They are passed on as they are. */
  unchecked(settings: Readonly<Record<string, unknown>>): this {
    return this.#copy(this.settings, deepMerge(this.extra, settings));
  }

  /** Sets one named entry, such as a router or a job. */
  protected put(path: readonly string[], value: unknown): this {
    return this.with(path.reduceRight((inner, key) => ({ [key]: inner }), value) as Settings);
  }

  /** The whole document: these settings and the unchecked ones, in the order given. */
  protected withUnchecked(settings: unknown): Settings & object {
    return canonical(deepMerge(settings, this.extra), { sorted: false }) as Settings & object;
  }

  #copy(settings: Settings, extra: unknown): this {
    return new (this.constructor as new (settings: Settings, extra: unknown) => this)(settings, extra);
  }
}

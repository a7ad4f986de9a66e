import { KEYWORDS, nameGiver } from "../codegen/emit/typescript.ts";
import { canonical, isRecord } from "../core/data.ts";
import { camelCase } from "../core/names.ts";

interface Fragment {
  readonly key: string;
  readonly name: string;
  readonly value: object;
}

const same = (a: unknown, b: unknown): boolean => JSON.stringify(canonical(a)) === JSON.stringify(canonical(b));

/** The `x-` blocks that a file shares through anchors. Where a value is one, or holds one, the code names a constant. */
export class Fragments {
  readonly used = new Set<Fragment>();
  readonly #all: readonly Fragment[];

  constructor(extensions: Readonly<Record<string, unknown>>) {
    const constantName = nameGiver([
      ...KEYWORDS,
      "stack",
      "defineStack",
      "interpolated",
      "undefined",
      "arguments",
      "eval",
    ]);
    this.#all = Object.entries(extensions)
      .flatMap(([key, value]) => {
        const isBlock = (isRecord(value) || Array.isArray(value)) && Object.keys(value).length > 0;
        return isBlock ? [{ key, value, name: constantName(camelCase(key.slice(2)) || "shared") }] : [];
      })
      .sort((a, b) => Object.keys(b.value).length - Object.keys(a.value).length);
  }

  equalTo(value: object): string | undefined {
    return this.#use(this.#all.find((fragment) => same(fragment.value, value)));
  }

  /** The fragments that a map holds whole, largest first, and what is left of it. */
  within(record: Readonly<Record<string, unknown>>): { names: string[]; rest: Record<string, unknown> } {
    const names = [] as string[];
    const rest = { ...record };
    for (const fragment of this.#all) {
      const entries = isRecord(fragment.value) ? Object.entries(fragment.value) : [];
      if (
        entries.length === 0 ||
        !entries.every(([key, value]) => Object.hasOwn(rest, key) && same(rest[key], value))
      ) {
        continue;
      }
      names.push(this.#use(fragment) ?? "");
      for (const [key] of entries) delete rest[key];
    }
    return { names, rest };
  }

  #use(fragment: Fragment | undefined): string | undefined {
    if (fragment) this.used.add(fragment);
    return fragment?.name;
  }
}

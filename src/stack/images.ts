import { HomeportError } from "../core/problem.ts";

/** The image to use in place of each image whose name starts with a key. */
export type ImageOverrides = ReadonlyMap<string, string>;

/** Reads HOMEPORT_IMAGES: `redis=mirror.lan/redis:8,postgres:17=mirror.lan/postgres:17`. */
export function parseImageOverrides(text = ""): ImageOverrides {
  const entries = text
    .split(/[\s,]+/)
    .filter(Boolean)
    .map((entry): [string, string] => {
      const [, from, to] = /^([^=]+)=([^=]+)$/.exec(entry) ?? [];
      if (from && to) return [from, to];
      throw new HomeportError({
        message: `HOMEPORT_IMAGES has "${entry}", which is not of the form IMAGE=REPLACEMENT`,
        hint: "For example: HOMEPORT_IMAGES=redis=mirror.lan/redis:8",
      });
    });
  return new Map(entries.sort(([a], [b]) => b.length - a.length));
}

/** A key matches a repository, or a repository and the start of a tag. The longest key wins. */
export function overrideImage(image: string, overrides: ImageOverrides): string {
  for (const [from, to] of overrides) {
    const boundary = /:[^/]*$/.test(from) ? /^($|[.@-])/ : /^($|[:@])/;
    if (image.startsWith(from) && boundary.test(image.slice(from.length))) return to;
  }
  return image;
}

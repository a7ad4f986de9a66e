/** Compares as far as `least` goes: 16.4.1 is at least 16 and 16.4, and not 16.5. */
export function isAtLeast(version: string, least: string): boolean {
  const own = version.split(".").map(Number);
  const difference = least.split(".").map((part, index) => (own[index] ?? Infinity) - Number(part));
  return (difference.find((one) => one !== 0) ?? 0) >= 0;
}

/** The numbers that an image's tag starts with, if it does. */
export function versionOfImage(image: string): string | undefined {
  return /:v?(\d+(?:\.\d+)*)[^/]*$/.exec(image.replace(/@.*/, ""))?.[1];
}

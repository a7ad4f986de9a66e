/** Compares as far as `least` goes: 16.4.1 is at least 16 and 16.4, and not 16.5. */
export function isAtLeast(version: string, least: string): boolean {
  const own = version.split(".").map(Number);
  const difference = least.split(".").map((part, index) => (own[index] ?? Infinity) - Number(part));
  return (difference.find((one) => one !== 0) ?? 0) >= 0;
}

/** Whether they agree as far as both go: 3.1 agrees with 3.1.2, and not with 3.2. */
export function versionsAgree(a: string, b: string): boolean {
  return `${a}.`.startsWith(`${b}.`) || `${b}.`.startsWith(`${a}.`);
}

export const CRON_FIELDS = "They are the minute, the hour, the day of the month, the month and the day of the week.";

/** GitLab also takes hour 24. */
const HIGHEST = [59, 24, 31, 12, 7];

/** It judges only the numbers, since GitLab knows more words than most readers of cron text. */
export function isCron(text: string): boolean {
  const fields = text.trim().split(/\s+/);
  const isInRange = (field: string, index: number): boolean =>
    (field.match(/(?<=^|[,-])\d+/g) ?? []).every((number) => Number(number) <= (HIGHEST[index] ?? 0));
  return fields.length === HIGHEST.length && fields.every(isInRange);
}

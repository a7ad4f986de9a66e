import { distance } from "fastest-levenshtein";

const MOST_LISTED = 12;

/** The candidate that `word` is most likely a slip for, if any is close. */
export function nearest(word: string, candidates: Iterable<string>): string | undefined {
  let best: string | undefined;
  let least = Math.max(1, Math.round(word.length / 3)) + 1;
  const lower = word.toLowerCase();
  const letters = (text: string): string => [...text].sort().join("");
  for (const candidate of candidates) {
    const other = candidate.toLowerCase();
    const steps = distance(lower, other);
    // Two letters that changed places are one slip.
    const edits = steps === 2 && letters(lower) === letters(other) ? 1 : steps;
    if (edits < least && edits < word.length) [best, least] = [candidate, edits];
  }
  return best;
}

/** A hint for an unknown name: the nearest known one, or else the few that there are. */
export function suggest(word: string, candidates: Iterable<string>): string | undefined {
  const known = [...candidates];
  const close = nearest(word, known);
  if (close !== undefined) return `Did you mean "${close}"?`;
  return known.length > 0 && known.length <= MOST_LISTED ? `Known: ${known.sort().join(", ")}.` : undefined;
}

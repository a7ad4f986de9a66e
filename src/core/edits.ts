/** Puts `text` in the place of the characters from `start` up to `end`. */
export interface Edit {
  readonly start: number;
  readonly end: number;
  readonly text: string;
}

/** Each edit's place is in the text that those before it have left. */
export function applyEdits(source: string, edits: readonly Edit[]): string {
  return edits.reduce((edited, { start, end, text }) => edited.slice(0, start) + text + edited.slice(end), source);
}

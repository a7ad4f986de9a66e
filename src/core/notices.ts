import type { Coded } from "./codes.ts";

/** Where code that prints nothing sends what a user should know. */
export interface Notices {
  note(text: string, coded?: Coded): void;
  warn(text: string): void;
}

/** For work whose remarks are of no use to anyone. */
export const UNHEARD: Notices = { note() {}, warn() {} };

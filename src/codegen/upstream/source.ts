import type { Snapshot, Subject } from "../facts.ts";

/** A subject, and how to read its versions from a folder of upstream files. */
export interface Source {
  readonly subject: Subject;
  readonly read: (folder: string) => Snapshot[];
}

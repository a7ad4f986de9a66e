import type { ProgramEntry, ValueType } from "../command/table.ts";

/** What one version says of one command, flag or setting. Facts only: descriptions stay with their authors. */
export interface Fact {
  readonly deprecated?: true;
  /** It works, but help and reference pages leave it out. */
  readonly hidden?: true;
  /** Its flags, or the settings directly under it, are not fully listed in this version. */
  readonly partial?: true;
  readonly default?: string | number | boolean;
  /** The only values that it takes. */
  readonly values?: readonly (string | number | boolean)[];
}

/** Keyed `container run` for a command and `container run --rm` for a flag. The empty key is the program itself. */
export interface CommandFact extends Fact {
  /** A command's positionals, as its usage line gives them. */
  readonly usage?: string;
  readonly type?: ValueType;
  /** A type read from wording that does not settle it. It counts only where no version gives a real one. */
  readonly guess?: ValueType;
  readonly short?: string;
  /** A global flag, repeated in this command's help. */
  readonly inherited?: true;
  readonly negatable?: true;
}

export type SettingType =
  "string" | "integer" | "number" | "boolean" | "null" | "duration" | "object" | "array" | "any";

/** Keyed by path: `services.*.ports[].target`, where `*` is any key of a map and `[]` any item of a list. Where a
 * setting is one of several kinds of object, each has a label: `include[]|local`. */
export interface SettingFact extends Fact {
  readonly types?: readonly SettingType[];
  readonly required?: true;
  readonly minimum?: number;
  readonly maximum?: number;
  readonly minLength?: number;
  readonly minItems?: number;
  readonly maxItems?: number;
  readonly uniqueItems?: true;
  readonly pattern?: string;
  /** For an object: its keys are set one by one, as in `nginx['enable'] = true`. */
  readonly section?: true;
  /** For a `*`: what the key must match. */
  readonly keyPattern?: string;
  /** For an object: it takes keys besides its own, either `x-` ones or all. */
  readonly extra?: "extensions" | "any";
}

/**
 * How much a source lists, and so what its silence proves: `full` lists hidden things too, `visible` is generated but
 * leaves those out, `flagged` also leaves out commands that have no flags, and `partial` is written by hand and proves
 * nothing.
 */
export type Coverage = "full" | "visible" | "flagged" | "partial";

/** All that one source says of one version. */
export interface Snapshot<F extends Fact = Fact> {
  readonly version: string;
  readonly coverage: Coverage;
  readonly facts: ReadonlyMap<string, F>;
}

interface About {
  /** Names the catalog's file and the generated module. */
  readonly name: string;
  readonly title: string;
  /** The reference. `{/}`, `{-}` and `{_}` stand for a command's path, joined by that character. */
  readonly link?: string;
  /** Where the facts come from. */
  readonly credit?: string;
}

export interface ProgramSubject extends About, ProgramEntry {
  readonly kind: "program";
  /** Arguments that list the commands which the main help leaves out. */
  readonly listArguments?: readonly string[];
  /** Commands that must not be asked for help, because they would run. */
  readonly skip?: readonly string[];
}

export interface DocumentSubject extends About {
  readonly kind: "document";
  /** Names the type of the keys at the top that the user chooses. */
  readonly entryName?: string;
}

/** What a catalog is about. */
export type Subject = ProgramSubject | DocumentSubject;

export function flagKey(command: string, flag: string): string {
  return `${command} ${flag}`.trimStart();
}

export function isFlagKey(key: string): boolean {
  return /(^| )-/.test(key);
}

/** The key of what holds this command, flag or setting. */
export function parentKey(key: string, kind: Subject["kind"]): string | undefined {
  if (key === "") return undefined;
  return key.replace(kind === "program" ? /(^| )\S+$/ : /\[\]$|\|[^.|[]*$|(^|\.)[^.|[]+$/, "");
}

/** The key of a named setting. A name may hold any character, so those that paths use are percent-encoded. */
export function settingKey(parent: string, name: string): string {
  const segment = name.replace(/[.*|[\]%]/g, (character) => `%${character.charCodeAt(0).toString(16)}`);
  return parent ? `${parent}.${segment || "%"}` : segment || "%";
}

export function entryKey(parent: string): string {
  return parent ? `${parent}.*` : "*";
}

/** The name that `settingKey` was given. */
export function settingName(segment: string): string {
  return segment === "%" ? "" : decodeURIComponent(segment);
}

export function isCatalogName(name: unknown): name is string {
  return typeof name === "string" && /^[a-z][a-z0-9-]*$/.test(name);
}

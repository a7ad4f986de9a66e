// Each start of `pulumi` costs half a second, and needs the stack's backend. So config is read here from Pulumi's files, by
// Pulumi's rules. A value of which we cannot be sure is marked as unknown, and Pulumi is asked if anything wants it.

import type { ScalarTag } from "yaml";
import { compareText, isRecord } from "../core/data.ts";
import { HomeportError } from "../core/problem.ts";
import { unicodeEscape } from "../core/text.ts";
import { readText } from "../core/text-file.ts";
import { parseYamlDocuments } from "../core/yaml-read.ts";

/** By full key. A string is the very text that a program is given. Anything else has a secret in it, or is unknown. */
export type StoredConfig = Readonly<Record<string, unknown>>;

/** Decrypts one of Pulumi's secrets. It throws if the text is damaged, or is for another key. */
export type Decrypt = (ciphertext: string) => string;

/** In place of a value that only Pulumi can tell. */
export const UNKNOWN = null;

/** All that Go's YAML reader may take for a number or a date, such as `010`, `1_000` and `2026-01-01`. */
const NUMBER_OR_DATE =
  /^[-+]?(0x[\da-f_]+|0[ob][\d_]+|\d[\d_]*\.?[\d_]*(e[-+]?\d+)?|\.\d[\d_]*(e[-+]?\d+)?|\.inf|\.nan)$|^\d{4}-\d\d?-\d\d?($|[t ])/i;
/** The numbers that Go and JavaScript read and print alike. */
const PLAIN_NUMBER = /^(0|-?[1-9]\d{0,14}|-?[1-9]\d{0,4}\.\d{1,10}|-?0\.0{0,3}[1-9]\d{0,9})$/;

const NUMBERS: ScalarTag = {
  tag: "!number",
  default: true,
  test: NUMBER_OR_DATE,
  resolve: (text) => (PLAIN_NUMBER.test(text) ? Number(text) : UNKNOWN),
};

/** Reads Pulumi.yaml, or a stack's own file. */
export function readSettingsFile(file: string): Record<string, unknown> {
  const [settings] = parseYamlDocuments(readText(file), file, { customTags: (tags) => [NUMBERS, ...tags] });
  const value = settings?.value ?? {};
  if (isRecord(value)) return value;
  throw new HomeportError({
    message: "this file should hold Pulumi's settings, each as `key: value`",
    place: { file },
    hint: "If it is damaged, put back the copy that you committed.",
  });
}

/** From the `config` of a stack's own file. */
export function stackConfig(project: string, config: Readonly<Record<string, unknown>>): StoredConfig {
  return Object.fromEntries(
    Object.entries(config).map(([key, value]) => [fullKey(project, key), textOf(value) ?? value]),
  );
}

/** From the `config` of Pulumi.yaml, where a key has a value, or a declaration with a `value` or a `default`. */
export function projectConfig(project: string, config: Readonly<Record<string, unknown>>): StoredConfig {
  const entries = Object.entries(config).map(([written, declared]) => {
    const key = fullKey(project, written);
    // Here a key such as `a.b` is a path into the value of `a`.
    const [root = key] = /^[^:]*:[^.[]*/.exec(key) ?? [];
    const value = isRecord(declared) ? declaredValue(declared, key.startsWith(`${project}:`)) : declared;
    return [root, (root === key ? textOf(value) : undefined) ?? UNKNOWN];
  });
  return Object.fromEntries(entries);
}

/** Nothing for a declaration that Pulumi refuses, or that needs a value from the stack. */
function declaredValue(declaration: Readonly<Record<string, unknown>>, isOfProject: boolean): unknown {
  if (declaration.secret || ("value" in declaration && "default" in declaration)) return undefined;
  return declaration.value ?? (isOfProject ? declaration.default : undefined);
}

/** A key without a namespace is the project's, and `aws:config:region` is the old spelling of `aws:region`. */
function fullKey(project: string, key: string): string {
  return key.includes(":") ? key.replace(/^([^:]+):config:/, "$1:") : `${project}:${key}`;
}

/** The text that a program is given for a value. Nothing, if a part of it is unknown or cannot be decrypted. */
export function textOf(value: unknown, decrypt?: Decrypt): string | undefined {
  if (typeof value === "string") return value;
  return isSecret(value) ? decrypt?.(value.secure) : jsonOf(value, decrypt);
}

/** As Go writes it: with sorted keys, and with the characters of HTML escaped. */
function jsonOf(value: unknown, decrypt: Decrypt | undefined): string | undefined {
  if (value === UNKNOWN) return undefined;
  if (isSecret(value)) return jsonOf(decrypt?.(value.secure), decrypt);
  if (Array.isArray(value)) {
    const items = value.map((item) => jsonOf(item, decrypt));
    return items.includes(undefined) ? undefined : `[${items.join()}]`;
  }
  if (!isRecord(value)) return JSON.stringify(value)?.replace(/[<>&\u2028\u2029]/g, unicodeEscape);
  const keys = Object.keys(value).sort(compareText);
  const fields = keys.map((key) => jsonOf(value[key], decrypt));
  // A key that is unknown has become an empty one.
  if (fields.includes(undefined) || keys.includes("")) return undefined;
  return `{${keys.map((key, index) => `${jsonOf(key, decrypt)}:${fields[index]}`).join()}}`;
}

function isSecret(value: unknown): value is { readonly secure: string } {
  return isRecord(value) && Object.keys(value).length === 1 && typeof value.secure === "string";
}

/** Whether a value is encrypted, wholly or in part. */
export function hasSecret(value: unknown): boolean {
  return isSecret(value) || (typeof value === "object" && value !== null && Object.values(value).some(hasSecret));
}

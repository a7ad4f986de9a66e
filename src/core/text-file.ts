import { isUtf8 } from "node:buffer";
import {
  existsSync,
  mkdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname } from "node:path";
import { HomeportError, messageOf } from "./problem.ts";

const MEBIBYTE = 1024 * 1024;
export const LARGEST_FILE = 8 * MEBIBYTE;

const READ_FAILURES: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file",
  EISDIR: "this is a folder, not a file",
  EACCES: "you are not allowed to read this file",
};

/** The one way in for a user's file: UTF-8 or UTF-16, with or without a byte-order mark, with any line ending. */
export function readText(file: string, largest = LARGEST_FILE): string {
  return decodeText(readBytes(file, largest), file);
}

/** For a file that is passed on and not parsed, in which every byte counts. */
export function readExactly(file: string, largest = LARGEST_FILE): string {
  const bytes = readBytes(file, largest);
  if (isUtf8(bytes) && !bytes.includes(0)) return bytes.toString();
  throw new HomeportError({ message: "this is not UTF-8 text", place: { file } });
}

/** A file that is to be edited, with its byte-order mark and its line endings still in it. */
export interface EditableText {
  readonly text: string;
  /** Gives a text the file's own encoding. */
  encode(text: string): Buffer;
}

export function readForEditing(file: string): EditableText {
  const bytes = readBytes(file, LARGEST_FILE);
  const encoding = utf16Encoding(bytes) ?? "utf-8";
  return {
    text: new TextDecoder(encoding, { ignoreBOM: true }).decode(bytes),
    encode(text) {
      const encoded = Buffer.from(text, encoding === "utf-8" ? "utf8" : "utf16le");
      return encoding === "utf-16be" ? encoded.swap16() : encoded;
    },
  };
}

function readBytes(file: string, largest: number): Buffer {
  let bytes: Buffer | undefined;
  try {
    if (statSync(file).size <= largest) bytes = readFileSync(file);
  } catch (error) {
    const message = READ_FAILURES[(error as NodeJS.ErrnoException).code ?? ""] ?? messageOf(error);
    throw new HomeportError({ message, place: { file } });
  }
  if (bytes) return bytes;
  throw new HomeportError({
    message: `the file is larger than the limit of ${largest < MEBIBYTE ? `${largest / 1024} KiB` : `${largest / MEBIBYTE} MiB`}`,
    place: { file },
    hint: "Check that this is the file you meant.",
  });
}

export function decodeText(bytes: Buffer, file: string): string {
  const encoding = utf16Encoding(bytes) ?? "utf-8";
  const text = new TextDecoder(encoding).decode(bytes).replace(/\r\n?/g, "\n");
  const damaged = encoding === "utf-8" && !isUtf8(bytes) ? text.indexOf("\uFFFD") : text.indexOf("\0");
  if (damaged < 0) return text;
  throw new HomeportError({
    message: "this is not UTF-8 or UTF-16 text",
    place: { file, line: text.slice(0, damaged).split("\n").length },
    hint: "The file is binary, or in an encoding such as Windows-1252 or UTF-32. Save it as UTF-8.",
  });
}

/** Without a mark, the zero half of the first character gives UTF-16 away: the files we read start in ASCII. */
function utf16Encoding([first, second]: Buffer): string | undefined {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return "utf-16be";
  return undefined;
}

/**
 * Replaces a file in one step, so that an interruption or a full disk leaves the old content or the new. A link is followed, and
 * without a `mode` the file keeps its own.
 */
export function writeText(file: string, text: string | Buffer, mode?: number): void {
  const isThere = existsSync(file);
  const target = isThere ? realpathSync(file) : file;
  const draft = `${target}.${process.pid}.tmp`;
  try {
    mkdirSync(dirname(target), { recursive: true });
    // Flushed, or a power cut could leave the new name on an empty file.
    writeFileSync(draft, text, { mode: mode ?? (isThere ? statSync(target).mode : 0o644), flush: isThere });
    renameSync(draft, target);
  } catch (error) {
    if (existsSync(draft)) rmSync(draft);
    throw new HomeportError({ message: `cannot write this file: ${messageOf(error)}`, place: { file } });
  }
}

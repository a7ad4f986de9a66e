import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { decodeText, LARGEST_FILE, readText } from "../../src/core/text-file.ts";
import { scratchFolder } from "../support/scratch.ts";

const TEXT = "name=Zoë 🙂\nnext=1\n";
const utf16 = (text) => Buffer.from(text, "utf16le");

describe("reading a user's file", () => {
  test.each([
    ["UTF-8", Buffer.from(TEXT)],
    ["UTF-8 with a mark", Buffer.from(`\ufeff${TEXT}`)],
    ["CRLF", Buffer.from(TEXT.replaceAll("\n", "\r\n"))],
    ["CR", Buffer.from(TEXT.replaceAll("\n", "\r"))],
    ["UTF-16 LE", utf16(`\ufeff${TEXT}`)],
    ["UTF-16 BE", utf16(`\ufeff${TEXT}`).swap16()],
    ["UTF-16 LE with no mark", utf16(TEXT)],
    ["UTF-16 BE with no mark", utf16(TEXT).swap16()],
  ])("%s reads like a clean one", (_, bytes) => {
    expect(decodeText(bytes, "file")).toBe(TEXT);
  });

  test.each([
    ["a legacy code page", Buffer.from("a=1\nname=Zoë\n", "latin1"), "file:2"],
    ["UTF-32", Buffer.from([0xff, 0xfe, 0, 0, 0x61, 0, 0, 0]), "file:1"],
  ])("%s is refused by name, with its line", (_, bytes, place) => {
    expect(() => decodeText(bytes, "file")).toThrow(`${place}: this is not UTF-8 or UTF-16 text`);
  });

  test("a missing file, a folder and a huge file each get their own message", () => {
    const folder = scratchFolder({ huge: Buffer.alloc(LARGEST_FILE + 1, "a") });
    expect(() => readText(join(folder, "none"))).toThrow("there is no such file");
    expect(() => readText(folder)).toThrow("this is a folder");
    expect(() => readText(join(folder, "huge"))).toThrow("larger than the limit of 8 MiB");
  });
});

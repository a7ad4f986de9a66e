import fc from "fast-check";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { shellQuote } from "../../src/core/shell.ts";
import { encode } from "../../src/core/text.ts";
import { toYaml } from "../../src/core/yaml.ts";
import { anyText } from "../support/arbitraries.ts";
import { succeed } from "../support/run.ts";

test("YAML means the same to 1.1 and 1.2 readers, whatever the text", () => {
  fc.assert(
    fc.property(anyText, anyText, (key, value) => {
      fc.pre(key !== "__proto__");
      const data = { [key]: [value, { nested: value }] };
      for (const version of ["1.1", "1.2"]) expect(parse(toYaml(data), { version })).toEqual(data);
    }),
    { numRuns: 1000 },
  );
});

test("encoded text decodes to itself", () => {
  fc.assert(
    fc.property(anyText, (value) => {
      expect(decodeURIComponent(encode(value, "url"))).toBe(value);
      expect(decodeURIComponent(encode(value, "hex").replaceAll("\\x", "%"))).toBe(value);
      expect(JSON.parse(`"${encode(value, "json")}"`)).toBe(value);
      expect(parse(`"${encode(value, "json")}"`)).toBe(value);
      expect(encode(value, "json")).not.toContain("{{");
    }),
  );
});

test("a real shell reads quoted words back", async () => {
  const words = fc.sample(anyText, 300).filter((word) => !word.includes("\0"));
  const { stdout } = await succeed(["sh"], {
    input: `printf '%s\\0' ${words.map(shellQuote).join(" ")}`,
    stripFinalNewline: false,
  });
  expect(stdout.split("\0").slice(0, -1)).toEqual(words);
});

import { execFileSync } from "node:child_process";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { stringify } from "yaml";
import { Masker, maskError, maskedStart, masker, maskStrings } from "../../src/core/mask.ts";
import { shellQuote } from "../../src/core/shell.ts";
import { encode } from "../../src/core/text.ts";

const masking = (...secrets) => {
  const own = new Masker().hide(secrets);
  return (text) => own.mask(text);
};

/** Every letter of these is a capital from Q on, and no way of quoting adds one. So one that is left shows a leak. */
const LEAK = /[QRSTVWXYZ]/;
const letters = fc.string({ unit: fc.constantFrom(..."QRSTVWXYZ"), minLength: 1, maxLength: 5 });
const marks = (characters) => fc.string({ unit: fc.constantFrom(...characters), minLength: 1, maxLength: 3 });
const secretsWith = (characters) =>
  fc
    .tuple(fc.array(fc.tuple(letters, marks(characters)), { minLength: 3, maxLength: 5 }), letters)
    .map(([pairs, last]) => pairs.flat().join("") + last);
const secrets = secretsWith("'\"\\$`/@#?:%&<>+=;{}*! \t\n\x01\x1b\x7fé\xa0\u2028😀");

const json = (text) => JSON.stringify(text);
const hex = (character, width) => character.charCodeAt(0).toString(16).padStart(width, "0");
const QUOTINGS = {
  "a shell's single quotes": shellQuote,
  "Python's shlex": (text) => `'${text.replaceAll("'", `'"'"'`)}'`,
  "a shell's double quotes": (text) => `"${text.replace(/["\\$`]/g, "\\$&")}"`,
  JSON: json,
  "Go's JSON": (text) => json(text).replace(/[<>&\u2028]/g, (one) => `\\u${hex(one, 4)}`),
  "Go's %q": (text) =>
    json(text)
      .replace(/\\u00(..)/g, "\\x$1")
      .replaceAll("\x7f", "\\x7f")
      .replace(/[\xa0\u2028]/g, (one) => `\\u${hex(one, 4)}`),
  "Python's JSON": (text) => json(text).replace(/[^ -~]/g, (one) => `\\u${hex(one, 4)}`),
  YAML: (text) => stringify({ key: text }),
  "YAML's single quotes": (text) => stringify({ key: text }, { defaultStringType: "QUOTE_SINGLE" }),
  SQL: (text) => `'${text.replaceAll("'", "''")}'`,
  "MySQL's SQL": (text) => `'${text.replace(/['"\\]/g, "\\$&")}'`,
  Compose: (text) => text.replaceAll("$", "$$$$"),
  "a URL": (text) => encode(text, "url"),
  "a URL's login": (text) => Object.assign(new URL("https://me@host"), { password: text }).href,
  "a query": (text) => String(new URLSearchParams({ password: text })),
  "redis.conf": (text) => encode(text, "hex"),
  HTML: (text) => text.replace(/[&<>"']/g, (one) => `&#${one.charCodeAt(0)};`),
};

describe("a secret is masked", () => {
  test.each(Object.entries(QUOTINGS))("in %s, and when a log in JSON quotes that again", (_, quote) => {
    fc.assert(
      fc.property(secrets, (secret) => {
        const line = `before ${quote(secret)} after`;
        for (const text of [line, json(line), json(json(line))].map(masking(secret))) {
          expect(text).not.toMatch(LEAK);
          expect(text).toMatch(/before .*\[secret\].* after/s);
        }
      }),
      { numRuns: 40 },
    );
  });

  test("as bash itself quotes it", () => {
    const all = fc.sample(secrets, 100);
    const quoted = execFileSync("bash", ["--norc", "-c", 'printf "%q\\n" "$@"', "bash", ...all], {
      env: { LC_ALL: "C" },
    });
    const lines = String(quoted).trimEnd().split("\n");
    expect(lines.map((line, index) => masking(all[index])(line)).filter((line) => LEAK.test(line))).toEqual([]);
  });

  test("in base64, by itself or after a user's name", () => {
    const mask = masking('p@ss "word" 12');
    expect(mask(btoa('p@ss "word" 12'))).toBe("[secret]");
    for (const user of ["a", "ab", "abc"])
      expect(mask(btoa(`${user}:p@ss "word" 12`))).toMatch(/^.{4,8}\[secret\].{0,4}$/);
  });

  test("line by line, and without its last line's end", () => {
    const mask = masking("first line of a key\r\nsecond line of a key\n", "hunter2\n", "");
    expect(mask("got: second line of a key, hunter2.")).toBe("got: [secret], [secret].");
  });

  test("whole, where two overlap, or where it is very long", () => {
    expect(masking("abc-def-1", "def-1-ghi")("<abc-def-1-ghi>")).toBe("<[secret]>");
    const long = json(Array.from({ length: 2000 }, (_, index) => ({ index })));
    expect(masking(long)(`<${long}> ${json(long)}`)).toBe('<[secret]> "[secret]"');
  });

  test("before a line is cut short, and after another program has cut it", () => {
    masker.hide(["QRSTVW-XYZQRS"]);
    expect(maskedStart("log in as QRSTVW-XYZQRS", 15)).toBe("log in as [secr");
    expect(masker.mask("LINE 1: PASSWORD 'QRSTVW-XY...")).toBe("LINE 1: PASSWORD '[secret]...");
  });

  test("in an unexpected error and its stack", () => {
    masker.hide(["QRSTVW-XYZQRS"]);
    for (const error of [new TypeError("no QRSTVW-XYZQRS"), new DOMException("no QRSTVW-XYZQRS")]) {
      expect(maskError(error)).toBe(error);
      expect([error.message, error.stack]).toEqual(["no [secret]", expect.not.stringContaining("QRSTVW")]);
    }
  });

  // restic 0.18 printed these, for `rest:http://me:PASSWORD@nas/repo`.
  test.each([
    ["QRST/VWXY", 'parse "http://me:QRST/VWXY@nas/repo/": invalid port ":QRST" after host'],
    ["QR#VWXY", 'parse "http://me:QR": invalid port ":QR" after host'],
    ["QRST?VWXY", 'parse "http://me:QRST?VWXY@nas/repo/": invalid port ":QRST" after host'],
    ["QR:ST/VW", 'parse "http://me:QR:ST/VW@nas/repo/": invalid port ":ST" after host'],
    ["QRST%ZZVW", 'parse "http://me:QRST%ZZVW@nas/repo/": invalid URL escape "%ZZ"'],
    ["QRST\nVWXY", 'parse "http://me:QRST\\nVWXY@nas/repo/": net/url: invalid control character in URL'],
    ["QR@ST/VW", 'Head "http://me:***@ST/VW@nas/repo/config": dial tcp: lookup ST on 127.0.0.1:53'],
    ['Q"R\\S/VW', 'parse "http://me:Q\\"R\\\\S/VW@nas/repo/": invalid port ":Q\\"R\\\\S" after host'],
  ])("in the pieces that a URL's parser makes of %s", (password, said) => {
    const lowered = said.replace("URL", "url");
    for (const secret of [password, `rest:http://me:${password}@nas/repo`]) {
      expect(masking(secret)(lowered)).not.toMatch(LEAK);
      expect(masking(secret)(json(lowered))).not.toMatch(LEAK);
    }
  });

  test.each([
    ["QR'ST/VW XY\nZQ@RS", "wget: bad port 'QR'ST'"],
    ["QR@STV/WX", "wget: bad address 'STV'"],
    ["QR@STV/WX", "curl: (6) Could not resolve host: STV"],
  ])("in the piece of %j that another program names: %s", (password, said) => {
    expect(masking(password)(said)).not.toMatch(LEAK);
  });
});

describe("masking leaves output of use", () => {
  test.each([
    [
      "1",
      "exited with code 1 after 1.5s: redis://:1@cache PIN=1",
      "exited with code 1 after 1.5s: redis://:[secret]@cache PIN=[secret]",
    ],
    ["2026", "2026-12-25 a2026f00 pin 2026", "2026-12-25 a2026f00 pin [secret]"],
    ["password", "db-password: passwords differ, got password", "db-password: passwords differ, got [secret]"],
    ["admin", "mysql -padmin \x1b[1madmin administrator", "mysql -p[secret] \x1b[1m[secret] administrator"],
    ["secret", "[secret] secret", "[secret] [secret]"],
    ["https://ntfy.sh/topic", '"https://ntfy.sh/other"', '"https://ntfy.sh/other"'],
    ["/etc/ssl/key.pem", 'open "/etc/hosts"', 'open "/etc/hosts"'],
  ])("where the secret is %s", (secret, text, masked) => {
    expect(masking(secret)(text)).toBe(masked);
  });

  test("where a password is also a name in the stack", () => {
    const own = new Masker().hide(["postgres", "nextcloud-1234"]).keep(["postgres-data", "nextcloud"]);
    expect(own.mask("postgres: healthy. Dumping nextcloud… postgres://postgres:postgres@db")).toBe(
      "postgres: healthy. Dumping nextcloud… postgres://postgres:[secret]@db",
    );
  });

  test("JSON keeps its keys, its numbers and its syntax", () => {
    masker.hide(["12345678", "true", 'a","b']);
    const value = { true: true, size: 12345678, list: ["a", "b"], said: "12345678" };
    expect(JSON.parse(JSON.stringify(value, maskStrings))).toEqual({ ...value, said: "[secret]" });
  });

  test("a text with no secret stays as it is, and masking twice changes nothing more", () => {
    fc.assert(
      fc.property(secrets, fc.string({ unit: fc.constantFrom(..."abc019 \\'\"%/:@\n") }), (secret, text) => {
        const mask = masking(secret.replace(/[/@#?:%]/g, "-"));
        expect(mask(text)).toBe(text);
        const once = masking(secret)(text + secret + text);
        expect(masking(secret)(once)).not.toMatch(/\[\[|\]\]/);
      }),
      { numRuns: 50 },
    );
  });
});

import fc from "fast-check";

const TRAPS = [
  ...[
    "no",
    "on",
    "y",
    "~",
    "null",
    "22:22",
    "0o7",
    "010",
    "1_000",
    "1e3",
    ".inf",
    "2026-01-01",
    "<<",
    "=",
    "---",
    "- a",
    "a: b",
    "a #b",
  ],
  ...[
    "$",
    "$$",
    "${A}",
    "$A",
    "{{",
    "}}",
    "{{ .A }}",
    "#{a}",
    "`a`",
    "'",
    '"',
    "\\",
    "%",
    "@",
    "*a",
    "&a",
    "!a",
    "|",
    ">",
  ],
  ...[" ", "\n", "\r", "\t", "\u0085", "\u2028", "\ufeff", "\u0000", "\u007f", "é", "🙂", "-x", "--"],
];

/** Text that leans towards what some format would take for syntax. */
export const anyText = fc
  .array(
    fc.oneof(
      { arbitrary: fc.constantFrom(...TRAPS), weight: 3 },
      { arbitrary: fc.string({ unit: "grapheme", maxLength: 4 }), weight: 1 },
      { arbitrary: fc.string({ maxLength: 4 }), weight: 2 },
    ),
    { maxLength: 5 },
  )
  .map((pieces) => pieces.join(""));

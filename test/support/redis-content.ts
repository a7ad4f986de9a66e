// Awkward content for a real Redis or Valkey.
import fc from "fast-check";

const LIBRARY = "#!lua name=name\nredis.register_function('double', function(keys, args) return 2 * args[1] end)";

/** What the `contents` of a server with `awkwardKeys` prints. Database 3 has only a key that expires. */
export const LISTED_KEYS = ["keys in database 0", "keys in database 15", "function double"];

function encoded(words) {
  const parts = words.map((word) => Buffer.from(word));
  const sized = parts.flatMap((part) => [Buffer.from(`$${part.length}\r\n`), part, Buffer.from("\r\n")]);
  return Buffer.concat([Buffer.from(`*${parts.length}\r\n`), ...sized]);
}

/** Commands for the client's `--pipe`, which store random bytes in every type of key. */
export function awkwardKeys(seed) {
  const rows = fc.sample(fc.tuple(fc.uint8Array(), fc.uint8Array({ size: "large" }), fc.float({ noNaN: true })), {
    seed,
    numRuns: 200,
  });
  const commands = [
    ...rows.flatMap(([name, value, score]) => [
      ["SET", Buffer.concat([Buffer.from("bytes:"), name]), value],
      ["HSET", "hash", name, value],
      ["RPUSH", "list", value],
      ["SADD", "set", name],
      ["ZADD", "sorted", score.toPrecision(6), name],
      ["XADD", "stream", "*", name, value],
    ]),
    ["XGROUP", "CREATE", "stream", "readers", "0"],
    ["SET", "large", "x".repeat(10e6)],
    ["FUNCTION", "LOAD", LIBRARY],
    ["SELECT", "3"],
    ["SET", "session", "soon gone", "EX", "86400"],
    ["SELECT", "15"],
    ["SET", "", "a key with no name"],
  ];
  return Buffer.concat(commands.map(encoded));
}

import { afterEach, expect, test, vi } from "vitest";
import { coded } from "../../src/core/codes.ts";
import { masker } from "../../src/core/mask.ts";
import { followedBy, HomeportError } from "../../src/core/problem.ts";
import { decodeRemark, encodeFailure, encodeRemark, WANTS_CODES } from "../../src/pulumi/remarks.ts";

const waiting = coded("waiting", { service: "db", lastLine: "got it's-private" });
const unhealthy = new HomeportError({ ...coded("not-healthy", { service: "db" }), message: "db is ill", hint: "Why." });
masker.hide(["it's-private"]);
afterEach(() => vi.unstubAllEnvs());

test("plain Pulumi gets the message alone, masked", () => {
  expect(encodeRemark("db: got it's-private", waiting)).toBe("db: got [secret]");
  expect(encodeFailure(unhealthy)).toBeUndefined();
});

test("homeport gets the code and the fields too, masked", () => {
  vi.stubEnv(WANTS_CODES, "1");
  expect(decodeRemark(encodeRemark("db: got it's-private", waiting))).toEqual({
    message: "db: got [secret]",
    code: "waiting",
    fields: { service: "db", lastLine: "got [secret]" },
  });
  expect(decodeRemark(encodeRemark("no code"))).toEqual({ message: "no code" });
});

test("an error keeps its code when more is told of it", () => {
  vi.stubEnv(WANTS_CODES, "1");
  const error = new HomeportError(followedBy(unhealthy, "It was rolled back."));
  expect(error).toMatchObject({ code: "not-healthy", message: "db is ill\n  Why.\nIt was rolled back." });
  expect(decodeRemark(encodeFailure(error))).toEqual({
    message: "db is ill",
    code: "not-healthy",
    fields: { service: "db" },
    isFailure: true,
  });
});

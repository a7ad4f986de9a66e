import { expect, test } from "vitest";
import { adviceOn, closedPort, parseSockets } from "../../src/engine/health/ports.ts";

const row = (local, state, remote = "00000000:0000") =>
  `   0: ${local} ${remote} ${state} 00000000:00000000 00:00000000`;
const sockets = parseSockets(
  [
    "  sl  local_address rem_address   st tx_queue rx_queue",
    row("00000000:0050", "0A"),
    row("0100007F:1F90", "0A"),
    row("0B00007F:A1B2", "0A"),
    row("02001CAC:0BB8", "01", "03001CAC:D431"),
    row("00000000:0035", "07"),
    row(`${"0".repeat(32)}:01BB`, "0A", `${"0".repeat(32)}:0000`),
    row(`${"0".repeat(24)}01000000:2328`, "0A", `${"0".repeat(32)}:0000`),
  ].join("\n"),
);

test.each([
  [80, "on every address", true],
  [443, "on every IPv6 address", true],
  [53, "of UDP", true],
  [8080, "on 127.0.0.1", false],
  [9000, "on ::1", false],
  [3000, "of a connection that it has made", false],
])("port %i %s", (port, _, isOpen) => {
  expect(closedPort(sockets, [port])).toBe(isOpen ? undefined : port);
});

test("the advice names the ports that are open, or the loopback", () => {
  expect(adviceOn(sockets, 3000)).toContain("It listens on 80 and 443.");
  expect(adviceOn(sockets, 8080)).toContain("Make it listen on 0.0.0.0.");
  expect(adviceOn([], 80)).toContain("It listens on no port.");
});

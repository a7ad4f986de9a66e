import { afterEach, expect, test, vi } from "vitest";
import { coded } from "../../src/core/codes.ts";
import { onLongWait } from "../../src/core/deadline.ts";
import { UNHEARD } from "../../src/core/notices.ts";
import { shellQuote } from "../../src/core/shell.ts";
import { runPulumi } from "../../src/project/pulumi-cli/run.ts";
import { PulumiKilled, runUpdate } from "../../src/pulumi/driver/update.ts";
import { encodeRemark, WANTS_CODES } from "../../src/pulumi/remarks.ts";
import { pulumiScript } from "../support/pulumi-script.ts";

afterEach(() => vi.useRealTimers());

const update = ({ PATH }, options) =>
  runUpdate("up", { stack: "s", processOptions: { env: { PATH } }, notices: UNHEARD, ...options });
const event = (name, type) => `echo '${JSON.stringify({ [name]: { metadata: { op: "same", urn: "a", type } } })}'`;

test("a short command that hangs is named within 10 seconds, and given up after a minute", async ({
  onTestFinished,
}) => {
  vi.useFakeTimers({ toFake: ["setInterval", "clearInterval"] });
  const said = [];
  onTestFinished(onLongWait((text) => said.push(text)));
  const exporting = runPulumi(["stack", "export"], { env: { PATH: pulumiScript("exec sleep 600").PATH } });
  vi.advanceTimersByTime(10_000);
  expect(said).toEqual(["Waiting for `pulumi stack export`. That ends after 60 seconds with no progress."]);
  vi.advanceTimersByTime(50_000);
  await expect(exporting).rejects.toThrow(/gave up waiting for `pulumi stack export`.*backend/s);
});

test("a short command can be cancelled", async () => {
  const stop = new AbortController();
  const exporting = runPulumi(["stack", "export"], {
    env: { PATH: pulumiScript("exec sleep 600").PATH },
    signal: stop.signal,
  });
  stop.abort(new Error("interrupted"));
  await expect(exporting).rejects.toThrow("interrupted");
});

test.each([
  ["from its start", ""],
  ["in a step of ours", event("resourcePreEvent", "pulumi-nodejs:dynamic/homeport:Job")],
  [
    "after another provider's step",
    `${event("resourcePreEvent", "aws:rds:Instance")}; ${event("resOutputsEvent", "aws:rds:Instance")}`,
  ],
])("an update that is silent %s is killed, so that its lock can be cleared", async (_, before) => {
  const failure = await update(pulumiScript(`${before}\nkill -STOP $$`), { silence: 1000 }).catch((error) => error);
  expect(failure).toBeInstanceOf(PulumiKilled);
  expect(failure.message).toContain("gave up waiting for `pulumi up`");
});

test("an update may be silent while another provider takes a step", async () => {
  const pulumi = pulumiScript(`${event("resourcePreEvent", "aws:rds:Instance")}; sleep 4`);
  await expect(update(pulumi, { silence: 3000 })).resolves.toEqual([]);
});

test("an update that ignores its second interrupt is killed", async () => {
  const pulumi = pulumiScript('trap "" INT; echo ready >> "$0.log"; exec sleep 600');
  const [stop, force] = [new AbortController(), new AbortController()];
  const running = update(pulumi, { silence: 600_000, interrupts: [stop.signal, force.signal] });
  await expect.poll(pulumi.calls).toContain("ready");
  vi.useFakeTimers({ toFake: ["setTimeout"] });
  stop.abort();
  force.abort();
  vi.advanceTimersByTime(20_000);
  vi.useRealTimers();
  await expect(running).rejects.toThrow("did not stop when it was told to");
});

test("a long wait in one of Pulumi's processes is announced as one of this process is", async ({ onTestFinished }) => {
  const said = [];
  onTestFinished(onLongWait((text) => said.push(text)));
  vi.stubEnv(WANTS_CODES, "1");
  const message = encodeRemark("Waiting for the engine.", coded("long-wait"));
  vi.unstubAllEnvs();
  const line = JSON.stringify({ diagnosticEvent: { message, severity: "info#err" } });
  await update(pulumiScript(`printf '%s\\n' ${shellQuote(line)}`), { silence: 60_000 });
  expect(said).toEqual(["Waiting for the engine."]);
});

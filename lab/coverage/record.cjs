// Preloaded into the processes that tests start. It records which parts of the built package they run.
const { appendFileSync } = require("node:fs");
const { Session } = require("node:inspector");
const { join } = require("node:path");
const { isMainThread } = require("node:worker_threads");

const OURS = /\/dist\/(src|contributors)\//;

if (isMainThread && /bin\/homeport|cmd\/run|dynamic-provider|pulumi-resource/.test(process.argv[1] ?? "")) {
  const file = join(process.env.LAB_COVERAGE, `${process.pid}.jsonl`);
  const session = new Session();
  session.connect();
  session.post("Profiler.enable");
  session.post("Profiler.startPreciseCoverage", { callCount: true, detailed: true });
  const save = () =>
    session.post("Profiler.takePreciseCoverage", (_, { result }) => {
      const ours = result.filter(({ url }) => OURS.test(url));
      if (ours.length > 0) appendFileSync(file, `${JSON.stringify({ result: ours })}\n`);
    });
  process.on("exit", save);
  // Pulumi kills its provider, which then has no chance to save.
  if (/dynamic-provider|pulumi-resource/.test(process.argv[1])) setInterval(save, 1000).unref();
}

// Preloaded into the processes that tests start. It records which parts of the built package they run.
const { appendFileSync } = require("node:fs");
const { Session } = require("node:inspector");
const Module = require("node:module");
const { join } = require("node:path");
const { pathToFileURL } = require("node:url");
const { isMainThread } = require("node:worker_threads");

/** Not a copy that a test has installed, which is gone by the time of the report. */
const OURS = ["src", "contributors"].map((folder) => pathToFileURL(join(__dirname, "../../dist", folder, "/")).href);
const script = isMainThread ? (process.argv[1] ?? "") : "";

function record() {
  const file = join(process.env.LAB_COVERAGE, `${process.pid}.jsonl`);
  const session = new Session();
  session.connect();
  session.post("Profiler.enable");
  session.post("Profiler.startPreciseCoverage", { callCount: true, detailed: true });
  const save = () =>
    session.post("Profiler.takePreciseCoverage", (_, { result }) => {
      const ours = result.filter(({ url }) => OURS.some((folder) => url.startsWith(folder)));
      if (ours.length > 0) appendFileSync(file, `${JSON.stringify({ result: ours })}\n`);
    });
  process.on("exit", save);
  return save;
}

// Recording slows all code that is loaded after it starts, so it waits until Pulumi's SDK has been.
if (script.includes("bin/homeport")) record();
else if (script.includes("cmd/run")) setImmediate(record);
else if (/dynamic-provider|pulumi-resource/.test(script)) {
  const load = Module._load;
  Module._load = (request, ...rest) => {
    if (request === "homeport/provider") {
      Module._load = load;
      // Pulumi kills its provider, which then has no chance to save.
      setInterval(record(), 1000).unref();
    }
    return load(request, ...rest);
  };
}

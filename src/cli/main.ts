import { inspect } from "node:util";
import { onLongWait } from "../core/deadline.ts";
import { formatProblem } from "../core/problem.ts";
import { platformProblem } from "./platform.ts";
import { runCli } from "./run.ts";
import { note, paint } from "./terminal.ts";

// A reader such as `head` may leave before we have finished.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE" && error.code !== "EIO") throw error;
  process.exit();
});

// A terminal that has gone away must not end the clean-up that its going has started.
process.stderr.on("error", () => {});

// This process and Pulumi's may be waiting for the same thing.
let lastWait = "";
onLongWait((text) => {
  if (text !== lastWait) note(text);
  lastWait = text;
});

// Node would print it with no masking.
process.on("uncaughtException", (error) => {
  note(inspect(error));
  process.exit(1);
});

const args = process.argv.slice(2);
const problem = platformProblem(args);
if (problem) note(`${paint("red", "error:", process.stderr)} ${formatProblem(problem)}`);
process.exitCode = problem ? 1 : await runCli(args);

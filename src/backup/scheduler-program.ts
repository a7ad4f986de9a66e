import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { once } from "../core/data.ts";
import { packageFolder } from "../core/package-folder.ts";

/** `src/server/scheduler` with all that it imports, as one file that the build has made. */
export const schedulerProgram = once(() => readFileSync(join(packageFolder(), "dist/scheduler.mjs"), "utf8"));

export const schedulerVersion = once((): string => createHash("sha256").update(schedulerProgram()).digest("hex"));

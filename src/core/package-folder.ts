import { createRequire } from "node:module";
import { dirname } from "node:path";
import { once } from "./data.ts";

/** Where homeport itself is installed. */
export const packageFolder = once(() => dirname(createRequire(import.meta.url).resolve("homeport/package.json")));

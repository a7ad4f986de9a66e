// Test files run side by side on one engine. Two that gave a project the same name would fail only when they happened to overlap.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, inject } from "vitest";
import { digest } from "../../src/core/data.ts";

/** Throws if another test file of this run has used a project's name on an engine. */
export function claimProject(host, project) {
  const claim = join(inject("lab").claims, digest([host, project]));
  const { testPath } = expect.getState();
  try {
    writeFileSync(claim, testPath, { flag: "wx" });
  } catch (error) {
    if (error.code !== "EEXIST") throw error;
    const holder = readFileSync(claim, "utf8");
    if (holder !== testPath) throw new Error(`${holder} has a project named ${project} too`);
  }
}

import { shortDigest, splitImage, withoutDigest } from "../../core/image-name.ts";
import { indent } from "../../core/problem.ts";
import type { Update } from "../../updates/choose.ts";
import { hasNews, type Outdated } from "../../updates/outdated.ts";
import { table } from "../terminal.ts";

export function formatOutdated(rows: readonly Outdated[]): string {
  const cells = (row: Outdated): string[] => {
    const { service, image, running, patch, minor, major, digest, source = "", error } = row;
    const news = [patch, minor, major, digest && shortDigest(digest)].map((cell) => cell ?? (error ? "?" : "-"));
    return [
      service,
      running ? withoutDigest(running) : `${withoutDigest(image)} (not deployed)`,
      ...news,
      hasNews(row) ? source : "",
    ];
  };
  const header = ["SERVICE", "RUNS", "PATCH", "MINOR", "MAJOR", "MOVED TO", "SOURCE"];
  const notes = rows.flatMap((row) => notesOn(row).map((note) => `${row.service}: ${indent(note).trimStart()}`));
  return [table([header, ...rows.map(cells)]), notes.join("\n")].filter(Boolean).join("\n\n");
}

function notesOn({ image, running, held, notes, error }: Outdated): string[] {
  const isPending = running !== undefined && splitImage(running).tag !== splitImage(image).tag && notes.length === 0;
  return [
    isPending && `the stack has ${image}, which \`homeport up\` deploys`,
    held && "it is held",
    ...notes,
    error,
  ].filter((note) => typeof note === "string");
}

/** One line for each: `wiki  app:1.2 → 1.3`, or for a tag that has moved, its digests. */
export function formatUpdates(updates: readonly Update[]): string {
  const cells = ({ service, from, to }: Update): string[] => {
    const old = splitImage(from);
    const { tag, digest = "" } = splitImage(to);
    const change = tag === old.tag ? `(${shortDigest(old.digest ?? "unlocked")} → ${shortDigest(digest)})` : `→ ${tag}`;
    return [service, `${withoutDigest(from)} ${change}`];
  };
  return table(updates.map(cells));
}

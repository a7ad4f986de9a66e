// A shared server is restored as a whole, so it loses the databases that other stacks have made in it since the backup.

import type { Readable } from "node:stream";
import type { VerifiedArchive } from "../../backup/restore-volume.ts";
import type { Problem } from "../../core/problem.ts";
import { type Link, linksTo } from "../../engine/sharing/links.ts";
import { claimedDatabase } from "../../stack/plan/plan.ts";
import { type EngineContext, interruptibly } from "../context/context.ts";

/** A row of a dump may be as long as memory, and a name is at the start of its line. */
const LINE_START = 512;

/** A warning for each stack that would be left without a database, or of which that cannot be told. */
export async function droppedDatabases(
  context: EngineContext,
  archives: readonly VerifiedArchive[],
): Promise<Problem[]> {
  const { plan, orchestrator } = context;
  const servers = archives.filter(({ volume }) => volume.backup && !volume.database);
  const links = servers.length > 0 && plan.links ? await linksTo(orchestrator, plan.project) : [];
  const problems: Problem[] = [];
  for (const archive of servers) {
    const users = links.filter(
      ({ service, project }) => service === archive.volume.service && project !== plan.project,
    );
    const guests = users.filter((link) => !link.record || databasesOf(link).length > 0);
    if (guests.length === 0) continue;
    const saved = await interruptibly(context, (stop) => savedDatabases(archive, stop));
    problems.push(...guests.flatMap((link) => describeLoss(link, saved)));
  }
  return problems;
}

function databasesOf({ claims }: Link): string[] {
  return claims.flatMap((claim) => claimedDatabase(claim) ?? []);
}

/** They are read from the dump itself, which a backup of any age has. Nothing, for one that has the server's files. */
async function savedDatabases({ entry, volume }: VerifiedArchive, signal: AbortSignal): Promise<string[] | undefined> {
  const pattern = volume.backup ? volume.backup.databaseLine : undefined;
  if (!pattern || entry.kind !== "dump") return undefined;
  const names: string[] = [];
  await entry.withDump(async (dump) => void names.push(...(await namesInDump(dump, new RegExp(pattern)))), signal);
  return names;
}

export async function namesInDump(dump: Readable, pattern: RegExp): Promise<string[]> {
  const names: string[] = [];
  let open = "";
  for await (const chunk of dump) {
    const lines = (open + chunk.toString("latin1")).split("\n");
    open = (lines.pop() as string).slice(0, LINE_START);
    for (const line of lines) names.push(...(pattern.exec(line.slice(0, LINE_START))?.slice(1, 2) ?? []));
  }
  return [...names, ...(pattern.exec(open)?.slice(1, 2) ?? [])];
}

function describeLoss(link: Link, saved: readonly string[] | undefined): Problem[] {
  const { project, service, record } = link;
  const hint = `${project} then fails until you restore a backup of its own, or make the database anew with \`homeport up --start-empty\`.
Back it up first, if you want to keep what it has today.`;
  if (saved && record) {
    return databasesOf(link)
      .filter((name) => !saved.includes(name))
      .map((name) => ({
        message: `this backup of ${service} does not have the database ${name}, so the stack ${project} loses it`,
        hint,
      }));
  }
  const known = saved
    ? `has only these databases: ${saved.join(", ") || "none"}`
    : "does not say which databases it has";
  return [{ message: `the stack ${project} may lose a database, since this backup of ${service} ${known}`, hint }];
}

import { load, loaderOf, type Piece, unpack } from "../../backup/fill.ts";
import { someImage, usersOf } from "../../backup/holdings.ts";
import { dependencyOrder, type Graph } from "../../core/graph.ts";
import { shellQuote } from "../../core/shell.ts";
import { pullImages } from "../../engine/images.ts";
import { variableValues } from "../../engine/secrets/resolve.ts";
import { volumeUnit } from "../../engine/units.ts";
import { ensureVolume } from "../../engine/volume.ts";
import { CONFIG, FINISHING } from "../../pulumi/project.ts";
import { serviceGraph } from "../../stack/relations.ts";
import type { Deployable } from "../deployable.ts";
import { withProgress } from "../display/progress.ts";
import { runOperation } from "../pulumi/operation.ts";
import { takeDownWith } from "../start-empty.ts";
import { note } from "../terminal.ts";

/**
 * Replaces volumes by what a backup holds, and starts just the services that must load a dump. Until that is done, a
 * mark in the stack's config stops any other deploy, which would start on data that is empty or half there.
 */
export async function replaceData(
  prepared: Deployable,
  pieces: readonly Piece[],
  onceDown?: () => Promise<void>,
): Promise<void> {
  const { plan, engine, workspace } = prepared;
  const { target } = workspace;
  await pullImages(engine, plan, (image) => note(`Pulling ${image}…`));
  const image = await someImage(engine, plan);
  await workspace.config.set(
    CONFIG.unfinished,
    `homeport restore ${shellQuote(pieces[0]?.folder ?? "")} ${target.stack}`,
    { secret: false },
  );
  await takeDownWith(
    workspace,
    pieces.map(({ volume }) => volume.key),
  );
  await onceDown?.();

  const values = variableValues(plan, await workspace.secrets(plan));
  for (const piece of pieces) {
    const { key, name } = piece.volume;
    note(`Restoring ${key}…`);
    const containers = (await usersOf(engine, name)).map(({ Id }) => Id);
    if (containers.length > 0) await engine.run(engine.docker.container.rm({ containers, force: true }));
    await engine.run(engine.docker.volume.rm({ volumes: name, force: true }));
    await ensureVolume(engine, volumeUnit(plan, key, values), target.project.stackLabel(target.stack));
    if (!loaderOf(piece)) await unpack(engine, piece, image);
  }

  const graph = serviceGraph(plan);
  for (const service of dependencyOrder(graph)) {
    const dumps = pieces.filter((piece) => piece.volume.service === service && loaderOf(piece));
    if (dumps.length > 0) await startOnly(prepared, service, graph);
    for (const piece of dumps) {
      note(`Loading the dump of ${piece.volume.key}…`);
      await load(engine, plan, piece);
    }
  }
  await workspace.config.remove(CONFIG.unfinished);
}

async function startOnly({ plan, workspace }: Deployable, service: string, graph: Graph): Promise<void> {
  const needed = new Set([service]);
  for (const name of needed) for (const other of graph.get(name) ?? []) needed.add(other);
  const urns = [...needed].map((name) => `${plan.services[name]?.kind === "job" ? "Job" : "Service"}::${name}`);
  const flags = ["Network::*", "Volume::*", ...urns].map((urn) => `--target=**homeport:${urn}`);
  await withProgress((listener) => runOperation(workspace, "up", listener, { flags, env: { [FINISHING]: "true" } }));
}

import { load, loaderOf, type Piece, unpack } from "../../backup/fill.ts";
import { dependencyOrder, type Graph, reachable } from "../../core/graph.ts";
import { shellQuote } from "../../core/shell.ts";
import { pullImages } from "../../engine/images.ts";
import { variableValues } from "../../engine/secrets/resolve.ts";
import { volumeUnit } from "../../engine/units.ts";
import { CONFIG, FINISHING } from "../../pulumi/config.ts";
import { serviceGraph } from "../../stack/relations.ts";
import type { Deployable } from "../deployable.ts";
import { withProgress } from "../display/watch.ts";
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
  const { plan, engine, orchestrator, workspace } = prepared;
  const { target } = workspace;
  await pullImages(engine, plan, note);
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
    const { key } = piece.volume;
    note(`Restoring ${key}…`);
    const ensure = () =>
      orchestrator.ensureVolume(volumeUnit(plan, key, values), target.project.stackLabel(target.stack));
    // In a swarm, this is what gives it a node.
    await ensure();
    const access = await orchestrator.access(plan, key, values);
    await access.erase();
    await ensure();
    if (!loaderOf(piece)) await unpack(access, piece);
  }

  const graph = serviceGraph(plan);
  for (const service of dependencyOrder(graph)) {
    const dumps = pieces.filter((piece) => piece.volume.service === service && loaderOf(piece));
    if (dumps.length > 0) await startOnly(prepared, service, graph);
    for (const piece of dumps) {
      note(`Loading the dump of ${piece.volume.key}…`);
      await load(await orchestrator.access(plan, piece.volume.key, values), piece);
    }
  }
  await workspace.config.remove(CONFIG.unfinished);
}

async function startOnly({ plan, workspace }: Deployable, service: string, graph: Graph): Promise<void> {
  const urns = reachable([service], (name) => graph.get(name)).map(
    (name) => `${plan.services[name]?.kind === "job" ? "Job" : "Service"}::${name}`,
  );
  const flags = ["Network::*", "Volume::*", ...urns].map((urn) => `--target=**homeport:${urn}`);
  await withProgress((listener) => runOperation(workspace, "up", listener, { flags, env: { [FINISHING]: "true" } }));
}

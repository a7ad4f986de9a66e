import { inspectImage } from "../../engine/docker/images.ts";
import { sourceLink } from "../../registry/platforms.ts";
import { findOutdated, type Outdated } from "../../updates/outdated.ts";
import type { EngineContext } from "../context/context.ts";
import { openSearch } from "./search.ts";

/** What is new for each service. The engine knows the labels of what runs, which a registry would count as a pull. */
export async function outdated(context: EngineContext): Promise<Outdated[]> {
  const { engine } = context.orchestrator;
  const rows = await findOutdated(await openSearch(context), context.plan);
  const withSource = async (row: Outdated): Promise<Outdated> => {
    const image = row.running && !row.source ? await inspectImage(engine, row.running) : undefined;
    return { ...row, source: row.source ?? sourceLink(image?.Config.Labels) };
  };
  return Promise.all(rows.map(withSource));
}

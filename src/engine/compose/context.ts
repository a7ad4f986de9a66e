import type { Report } from "../../core/codes.ts";
import type { Engine } from "../docker/engine.ts";
import { Records, volumeCarrier } from "../locking/records.ts";
import { AnonymousVolumes } from "./anonymous-volumes.ts";
import { type Creation, containerCreator } from "./create.ts";
import { CurrentRun } from "./current-run.ts";
import { ImageNames } from "./image-names.ts";
import { NetworkChanges } from "./network-changes.ts";
import { Proxies } from "./proxies.ts";

/** What the steps of all services on one engine share, since those are deployed side by side. */
export interface ComposeContext {
  readonly engine: Engine;
  readonly records: Records;
  readonly anonymousVolumes: AnonymousVolumes;
  readonly run: CurrentRun;
  readonly imageNames: ImageNames;
  readonly networks: NetworkChanges;
  readonly proxies: Proxies;
  readonly createContainers: (creation: Creation) => Promise<void>;
  readonly onProgress: Report;
}

export function composeContext(engine: Engine, onProgress: Report): ComposeContext {
  const records = new Records(engine, volumeCarrier(engine));
  return {
    engine,
    records,
    anonymousVolumes: new AnonymousVolumes(engine, records),
    run: new CurrentRun(),
    imageNames: new ImageNames(engine),
    networks: new NetworkChanges(engine),
    proxies: new Proxies(engine),
    createContainers: containerCreator(engine),
    onProgress,
  };
}

import { type Engine, isAnonymous } from "../docker/engine.ts";
import type { DataPlace } from "../volumes/files.ts";
import { LocalStorage } from "../volumes/local-storage.ts";
import { Spool } from "../volumes/spool.ts";
import type { AnonymousVolume } from "../volumes/storage.ts";
import type { VolumeTools } from "../volumes/tools.ts";
import type { AnonymousVolumes } from "./anonymous-volumes.ts";
export class ComposeStorage extends LocalStorage {
  constructor(
    engine: Engine,
    private readonly anonymousVolumes: AnonymousVolumes,
  ) {
    super(engine);
  }

  override async remove(tools: VolumeTools, names: readonly string[]): Promise<void> {
    await super.remove(tools, names);
    if (names.some(isAnonymous))
      await this.anonymousVolumes.forget(tools.project, ({ data }) => names.includes(data.name));
  }

  openSpool(tools: VolumeTools, places: readonly DataPlace[]): Promise<Spool | undefined> {
    return Spool.open(this.engine, tools, places);
  }

  forget(project: string): Promise<void> {
    return this.anonymousVolumes.forget(project, () => true);
  }

  anonymous(project: string): Promise<AnonymousVolume[]> {
    return this.anonymousVolumes.all(project);
  }

  async createAnonymous(project: string, volume: AnonymousVolume): Promise<void> {
    await this.anonymousVolumes.remember(project, volume);
    await this.engine.docker.createVolume(volume.name);
  }
}

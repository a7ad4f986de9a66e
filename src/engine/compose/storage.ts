import { type Engine, isAnonymous } from "../docker/engine.ts";
import type { DataPlace } from "../volumes/files.ts";
import type { Held } from "../volumes/lasting.ts";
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

  /** Once a container has been pruned, only a record leads its service back to an anonymous volume. */
  override async hold(tools: VolumeTools, held: Held): Promise<void> {
    const anonymous = held.volumes.some(isAnonymous) ? await this.anonymous(tools.project) : [];
    for (const volume of anonymous.filter(({ name }) => held.volumes.includes(name))) {
      await this.anonymousVolumes.remember(tools.project, volume);
    }
    await super.hold(tools, held);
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

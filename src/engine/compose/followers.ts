// A service follows another if it shares its namespaces or volumes, or depends on it with `restart: true`. When the other is
// repaired or rolled back, or when the run fails in between, Pulumi takes no step for the follower. It is brought along here.

import type { Report } from "../../core/codes.ts";
import { messageOf } from "../../core/problem.ts";
import { followedServices } from "../../documents/compose/references.ts";
import type { Engine } from "../docker/engine.ts";
import { leaderFingerprint } from "../files/fingerprints.ts";
import type { DeployedFrom } from "../orchestrator.ts";
import type { ServiceUnit } from "../units.ts";
import type { CurrentRun } from "./current-run.ts";
import type { Services } from "./service.ts";

export class Followers {
  constructor(
    private readonly engine: Engine,
    private readonly services: Services,
    private readonly run: CurrentRun,
    private readonly onProgress: Report,
  ) {}

  /** Pulumi goes on to a follower only if that was deployed with another `revision` of its leader. */
  async afterSuccess(leader: ServiceUnit, revision: string): Promise<void> {
    if (this.run.hasFailure) return this.afterFailure(leader.project);
    await this.#bringAlong(leader, ({ fingerprints }) => fingerprints[leaderFingerprint(leader.name)] === revision);
  }

  async afterFailure(project: string): Promise<void> {
    this.run.hasFailure = true;
    await Promise.all(this.run.servicesOf(project).map(({ unit }) => this.#bringAlong(unit)));
  }

  /** Restarts or replaces the followers of a service that has been started anew. One that is up to date stays as it is. */
  async #bringAlong(leader: ServiceUnit, isLeftOut = (_: DeployedFrom): boolean => true): Promise<void> {
    const deploy = this.run.deployOf(leader);
    if (!deploy?.hasStartedContainer || deploy.isUnderWay) return;
    const followers = this.run
      .servicesOf(leader.project)
      .filter((one) => followedServices(one.unit.spec).includes(leader.name) && isLeftOut(one));
    await Promise.all(followers.map(({ unit }) => this.#follow(unit, leader.name)));
  }

  /** A failure is not the leader's. It shows in the status at the end, and as drift. */
  async #follow(follower: ServiceUnit, leader: string): Promise<void> {
    const { run } = this;
    try {
      await run.exclusively(follower, async () => {
        // Pulumi may have changed it meanwhile.
        const unit = run.unitOf(follower);
        const [container] = await this.engine.containersOf(follower.project, follower.name);
        if (unit && container) await this.services.deploy(unit, { imageId: container.Image });
      });
      await this.#bringAlong(follower);
    } catch (error) {
      run.forget(follower);
      this.onProgress(`${follower.name} could not follow ${leader}: ${messageOf(error)}`);
    }
  }
}

import { type EndTurn, Turns } from "../../core/turns.ts";
import type { DeployedFrom } from "../orchestrator.ts";
import type { ServiceName, ServiceUnit } from "../units.ts";

type Named = Pick<ServiceName, "project" | "name">;

export interface TrackedDeploy {
  readonly unit: Named & Pick<ServiceUnit, "kind">;
  isUnderWay: boolean;
  isAtGate?: boolean;
  /** It has passed the gate with no check, so it may not be ready yet. */
  isUnproven?: boolean;
  hasStartedContainer?: boolean;
}

const keyOf = ({ project, name }: Named): string => `${project}/${name}`;

/** What this process has seen of the services, and done to them. Pulumi hands over one service at a time. */
export class CurrentRun {
  /** Pulumi starts no further step once one has failed. */
  hasFailure = false;
  readonly #deployed = new Map<string, DeployedFrom>();
  readonly #deploys = new Map<string, TrackedDeploy>();
  readonly #turns = new Turns<string>((one, other) => one === other);

  /** Notes what a service runs as. */
  remember(from: DeployedFrom): void {
    if (from.unit.kind === "service") this.#deployed.set(keyOf(from.unit), from);
  }

  /** For one that has failed, and was not rolled back. */
  forget(service: Named): void {
    this.#deployed.delete(keyOf(service));
  }

  unitOf(service: Named): ServiceUnit | undefined {
    return this.#deployed.get(keyOf(service))?.unit;
  }

  servicesOf(project: string): DeployedFrom[] {
    return [...this.#deployed.values()].filter(({ unit }) => unit.project === project);
  }

  /** Lets one change to a service end before the next begins. */
  takeTurn(service: Named): Promise<EndTurn> {
    return this.#turns.take(keyOf(service));
  }

  /** Notes that a service is being deployed or started. The caller keeps the note up to date. */
  begin(unit: TrackedDeploy["unit"]): TrackedDeploy {
    const deploy = { ...this.deployOf(unit), unit, isUnderWay: true };
    this.#deploys.set(keyOf(unit), deploy);
    return deploy;
  }

  deployOf(service: Named): TrackedDeploy | undefined {
    return this.#deploys.get(keyOf(service));
  }

  isAnotherStarting({ project, name }: Named): boolean {
    return [...this.#deploys.values()].some(
      ({ unit, isUnderWay, isUnproven }) =>
        unit.project === project && unit.name !== name && (isUnderWay || isUnproven),
    );
  }
}

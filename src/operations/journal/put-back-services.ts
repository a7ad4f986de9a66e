import { CommandFailure } from "../../command/errors.ts";
import { HomeportError } from "../../core/problem.ts";
import { allOrFirstFailure, inDependencyOrder } from "../../core/promises.ts";
import { EngineError } from "../../engine/docker/errors.ts";
import { networkName } from "../../engine/docker/network.ts";
import type { ServiceSnapshot } from "../../engine/orchestrator.ts";
import { inputsOf } from "../../pulumi/kinds/kind.ts";
import type { NetworkInputs } from "../../pulumi/kinds/network.ts";
import { deployedFrom, type ServiceInputs, serviceUnitOf } from "../../pulumi/kinds/service.ts";
import { deployedServices } from "../context/state.ts";
import type { Operation } from "./operation.ts";
import type { AffectedService } from "./steps.ts";
/** Pulumi's state still describes what ran before, since nothing tells it of an operation before the commit. */
export async function putBackServices(operation: Operation, services: readonly AffectedService[]): Promise<string[]> {
  const { orchestrator, project, reporter } = operation;
  const [now, deployed] = await Promise.all([orchestrator.snapshot(project), deployedServices(operation, project)]);
  const isAsItWas = (name: string, before: ServiceSnapshot | undefined): boolean =>
    now.find((one) => one.name === name)?.identity === before?.identity;
  await allOrFirstFailure(
    services
      .filter(({ before }) => !before?.isRunning)
      .map(({ name, kind, before }) =>
        isAsItWas(name, before) ? orchestrator.stop(project, name) : orchestrator.remove({ project, name, kind }),
      ),
  );

  const starting = services.flatMap(({ name, before }) => (before?.isRunning && deployed.get(name)) || []);
  await putBackNetworks(operation, starting);

  const failures: string[] = [];
  const byName = new Map(services.map((service) => [service.name, service]));
  await inDependencyOrder(new Map(services.map(({ name, after }) => [name, after])), async (name) => {
    const { before, changesSecrets } = byName.get(name) as AffectedService;
    const inputs = deployed.get(name);
    const from = inputs && deployedFrom(inputs);
    try {
      if (before?.isRunning) {
        reporter.note(`Starting ${name} again…`);
        if (!from && !isAsItWas(name, before)) {
          reporter.warn(`Pulumi's state does not have ${name}, so it keeps the settings that the stack gives it now`);
        }
        await orchestrator.putBack(project, before, from);
      } else if (changesSecrets && from) await orchestrator.deploy({ ...from, changed: [] });
    } catch (error) {
      // A service that does not come up must not keep the others down. A command that failed is worth another try.
      if (!(error instanceof HomeportError) || error instanceof EngineError || error instanceof CommandFailure)
        throw error;
      failures.push(error.message);
    }
  });
  return failures;
}

/** A clean-up removes a network while all that uses it is stopped. */
async function putBackNetworks({ orchestrator, pulumi }: Operation, services: readonly ServiceInputs[]): Promise<void> {
  const needed = services.flatMap((inputs) => Object.values(serviceUnitOf(inputs).networks));
  const networks = (await pulumi.state()).filter(({ kind }) => kind === "network").map(inputsOf) as NetworkInputs[];
  for (const network of networks.filter((one) => needed.includes(networkName(one)))) {
    await orchestrator.applyNetwork(network);
  }
}

import { join } from "node:path";
import { copyVolume } from "../../backup/fill.ts";
import { type Holding, holdingOf, isKeptOutside } from "../../backup/holdings.ts";
import { readManifest } from "../../backup/manifest.ts";
import { verifyBackup } from "../../backup/verify.ts";
import { reachable } from "../../core/graph.ts";
import { displayPath, HomeportError } from "../../core/problem.ts";
import { suggest } from "../../core/suggest.ts";
import { foreignFormat } from "../../engine/data-format.ts";
import { pullImages } from "../../engine/images.ts";
import { COMPOSE, labelOf } from "../../engine/labels.ts";
import { runningContainerOf } from "../../engine/volume-access.ts";
import { assertFinished } from "../../pulumi/config.ts";
import type { Plan } from "../../stack/plan.ts";
import { serviceGraph } from "../../stack/relations.ts";
import { replaceData } from "../backup/replace-data.ts";
import { save } from "../backup/save.ts";
import { type Deployable, prepareDeploy } from "../deployable.ts";
import { privateFolder } from "../pulumi/backend.ts";
import { assertSameEngine } from "../pulumi/state.ts";
import { Target } from "../target.ts";
import { confirm, note, requireTerminal } from "../terminal.ts";
import { deploy } from "./up.ts";

export async function run(service: string, stack: string | undefined, { yes }: { yes?: boolean }): Promise<undefined> {
  const target = Target.resolve(stack);
  assertFinished(target.config);
  target.refuseSwarm("upgrade", "Back up with the old version, raise the version, and restore.");
  if (!yes) requireTerminal("upgrade");
  const prepared = await prepareDeploy(target);
  await assertSameEngine(prepared);
  const { plan, engine, orchestrator } = prepared;
  const volume = volumeToUpgrade(plan, service);
  const server = await runningContainerOf(engine, plan, service);
  const found =
    server && volume.format && (await foreignFormat(await orchestrator.access(plan, volume.key, {}), volume.format));
  const wanted = volume.format?.expected;
  if (!server || !found || Number(found) > Number(wanted)) {
    throw new HomeportError(
      server
        ? {
            message: `${service} has data of version ${found ?? wanted}, and the stack asks for ${wanted}`,
            hint: "Raise its version in the stack first.",
          }
        : { message: `${service} is not running, so it cannot dump its data`, hint: "Deploy its old version first." },
    );
  }
  const kept = `${volume.name}-${found}`;
  if ((await engine.volumes()).some(({ Name }) => Name === kept)) {
    throw new HomeportError({
      message: `the volume ${kept} is in the way`,
      hint: "An earlier upgrade made it. Remove it if you no longer need it.",
    });
  }
  if (!yes) await confirm(`Stop all that uses ${service}, and move its data from ${found} to ${wanted}?`);

  await pullImages(engine, plan, note);
  // Or what they write after the dump would be lost.
  await stop(prepared, dependentsOf(plan, service));
  const folder = await save(prepared, [volume], join(privateFolder(target.project), "upgrades"));
  const pieces = await verifyBackup(engine, plan, folder, readManifest(folder));
  await stop(prepared, new Set([service]));
  note(`Keeping the old data as ${kept}…`);
  await engine.run(engine.docker.volume.create({ volume: kept }));
  await copyVolume(engine, volume.name, kept, server.Image);

  await replaceData(prepared, pieces);
  await deploy(prepared);
  note(`Once all is well, remove the volume ${kept} and the dump in ${displayPath(folder)}.`);
}

function volumeToUpgrade(plan: Plan, service: string): Holding {
  const movable = Object.keys(plan.volumes)
    .map((key) => holdingOf(plan, key))
    .filter((one) => one.format && one.backup && "load" in one.backup && !isKeptOutside(one));
  const volume = movable.find((one) => one.service === service);
  if (volume) return volume;
  throw new HomeportError({
    message: `"${service}" is not a service that is upgraded by dump and restore`,
    hint: suggest(
      service,
      movable.flatMap((one) => one.service ?? []),
    ),
  });
}

function dependentsOf(plan: Plan, service: string): Set<string> {
  const graph = [...serviceGraph(plan)];
  return new Set(
    reachable([service], (name) => graph.flatMap(([other, needs]) => (needs.includes(name) ? other : []))).slice(1),
  );
}

async function stop({ plan, engine }: Deployable, services: ReadonlySet<string>): Promise<void> {
  const containers = (await engine.containersOf(plan.project))
    .filter((one) => services.has(labelOf(one, COMPOSE.service) ?? ""))
    .map(({ Id }) => Id);
  if (containers.length > 0) await engine.run(engine.docker.container.stop({ containers }));
}

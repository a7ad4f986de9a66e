import { count } from "../../core/names.ts";
import { ownVolumes } from "../../engine/volume.ts";
import { CONFIG } from "../../pulumi/config.ts";
import { withProgress } from "../display/watch.ts";
import { runOperation } from "../pulumi/operation.ts";
import { Workspace } from "../pulumi/workspace.ts";
import { Target } from "../target.ts";
import { confirm, confirmByName, note, print, printJson, requireTerminal } from "../terminal.ts";

interface Options {
  readonly yes?: boolean;
  readonly json?: boolean;
  readonly deleteData?: boolean;
}

export async function run(stack: string | undefined, { yes, json, deleteData }: Options): Promise<undefined> {
  const target = Target.resolve(stack);
  if (!yes) requireTerminal("destroy");
  // A stack whose file is gone can still be destroyed, but a mistyped name is no stack at all.
  if (!target.project.hasSettings(target.stack)) void target.file;
  const orchestrator = await target.connect();
  const { engine } = orchestrator;
  await engine.listContainers();

  const plan = deleteData ? await target.planFor(engine) : undefined;
  const volumes = plan ? ownVolumes(await engine.volumes(), plan, target.project.stackLabel(target.stack)) : [];
  const doomed = volumes.map(({ Name }) => Name).sort();
  if (deleteData) {
    note(
      `This deletes the generated secrets and ${count(doomed.length, "volume")}, for good:${doomed.map((name) => `\n  ${name}`).join("")}`,
    );
  }
  if (!yes) {
    await (deleteData
      ? confirmByName(target.stack)
      : confirm(`Remove the containers and networks of ${target.stack}? Its data is kept.`));
  }

  const workspace = await Workspace.open(target);
  const changes = await withProgress((listener) => runOperation(workspace, "destroy", listener));
  if (plan) await orchestrator.deleteVolumes(plan, volumes);
  // Last, because the seed is what opens any volume that could not be deleted.
  if (deleteData && target.config[CONFIG.seed]) await workspace.config.remove(CONFIG.seed);

  if (json) {
    printJson({ stack: target.stack, changes, deletedVolumes: doomed });
  } else {
    print(
      `${target.stack} is down. ${deleteData ? "Its data is deleted." : "Its volumes and secrets are kept for the next `up`."}`,
    );
  }
}

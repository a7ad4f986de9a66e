import type { Service } from "../../../generated/documents/compose-file.ts";
import type { Inventory } from "../../backup/inventory.ts";
import type { Problem } from "../../core/problem.ts";
import { backupLine, type DatabaseServer, databaseServerIn } from "../../documents/compose/database-servers.ts";
import { mountOver } from "../../documents/compose/mounts.ts";
import type { Engine } from "../../engine/docker/engine.ts";
import type { Plan } from "../../stack/plan/plan.ts";

/** A warning for each database server whose data is saved as files, though its stack has not asked for that. */
export async function undumpedDatabases(engine: Engine, plan: Plan, { items }: Inventory): Promise<Problem[]> {
  const warningFor = async (service: string, spec: Service): Promise<Problem[]> => {
    const mounts = items.flatMap((item) =>
      item.mounts.flatMap((mount) =>
        mount.service === service ? { type: "volume" as const, target: mount.path, item } : [],
      ),
    );
    const unasked = mounts.filter(({ item }) => !item.omission && !item.backup && !item.isWanted && !item.isReadOnly);
    if (unasked.length === 0) return [];
    const running = { ...spec, ...(await settingsOnEngine(engine, plan, service)) };
    const server = databaseServerIn({ ...running, volumes: [...(spec.volumes ?? []), ...mounts] });
    const holder = server && mountOver({ volumes: mounts }, server.folder);
    return server && unasked.some((mount) => mount === holder) ? [describe(service, server)] : [];
  };
  const services = Object.entries(plan.services).filter(([, { kind }]) => kind === "service");
  return (await Promise.all(services.map(([name, { spec }]) => warningFor(name, spec)))).flat();
}

/** A container also has the command and the variables of its image, which tell what that is built on. */
async function settingsOnEngine(engine: Engine, plan: Plan, service: string): Promise<Service> {
  const [container] = await engine.containersOf(plan.project, service);
  if (!container) return {};
  const { Entrypoint, Cmd, Env } = container.Config;
  return { entrypoint: [...(Entrypoint ?? [])], command: [...(Cmd ?? [])], environment: [...(Env ?? [])] };
}

function describe(service: string, server: DatabaseServer): Problem {
  const { product, folder, helper } = server;
  const keep = backupLine(service, { product, folder });
  return {
    message: `${service} runs ${product}, and is saved only as files`,
    hint: helper
      ? `To dump it, import ${helper} from "homeport/contributors" and add: ${backupLine(service, server)}\nTo keep to files: ${keep}`
      : `homeport has no dump for it as it is set up. To say that files will do: ${keep}`,
  };
}

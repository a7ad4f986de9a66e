// Which node holds a volume. It is chosen once, and from then on the node's label pins every service that mounts it.
import type { Node } from "../../command/parsers/swarm.ts";
import { compareText, groupBy } from "../../core/data.ts";
import { HomeportError } from "../../core/problem.ts";
import type { VolumePlacement } from "../../stack/plan/plan.ts";
import { HOLDER_LABEL } from "../../stack/targets/swarm.ts";
import { batched } from "../docker/batch.ts";
import type { Manager } from "./manager.ts";
import { isActive } from "./tasks.ts";

/** Whether a node meets one of Swarm's constraints, such as `node.labels.disk==ssd`. */
export function meets({ ID, Spec, Description, Status }: Node, constraint: string): boolean {
  const [, key = "", operator, wanted = ""] = /^\s*(.+?)\s*([=!])=\s*(.*?)\s*$/.exec(constraint) ?? [];
  const facts: Record<string, string | undefined> = {
    "node.id": ID,
    "node.ip": Status.Addr,
    "node.hostname": Description.Hostname,
    "node.role": Spec.Role,
    "node.platform.os": Description.Platform.OS,
    "node.platform.arch": Description.Platform.Architecture,
  };
  const [, owner, label = ""] = /^(node|engine)\.labels\.(.+)/.exec(key) ?? [];
  const actual = owner ? (owner === "node" ? Spec : Description.Engine).Labels?.[label] : facts[key.toLowerCase()];
  return (actual?.toLowerCase() === wanted.toLowerCase()) === (operator === "=");
}

/** The node that has a volume or its companions. For new ones: the manager if the constraints allow, or else the first that they do. */
export async function holderFor(
  manager: Manager,
  name: string,
  { constraints, together }: VolumePlacement,
): Promise<Node> {
  const [nodes, volumes, self] = await Promise.all([manager.nodes(), manager.volumes(), manager.self()]);
  const isFit = (node: Node): boolean => constraints.every((constraint) => meets(node, constraint));
  const holders = nodes.filter(
    ({ ID, Spec }) =>
      volumes.some(({ Name, node = self.node }) => together.includes(Name) && node === ID) ||
      together.some((volume) => Spec.Labels?.[HOLDER_LABEL + volume]),
  );
  const [holder, second] = holders;
  const hint = "To move data, back it up, run `homeport destroy --delete-data`, and restore.";
  if (second) {
    const hosts = holders.map(({ Description }) => Description.Hostname).join(" and ");
    throw new HomeportError({
      message: `the volumes ${together.join(", ")} are needed on one node, and are on ${hosts}`,
      hint,
    });
  }
  if (holder && !isFit(holder)) {
    const message = `the volume ${name} is on ${holder.Description.Hostname}, which does not meet ${constraints.join(" and ")}`;
    throw new HomeportError({ message, hint });
  }
  const rank = ({ ID, Description }: Node): string => (ID === self.node ? "" : Description.Hostname + ID);
  const usable = nodes.filter((node) => isActive(node) && isFit(node));
  const chosen = holder ?? usable.sort((a, b) => compareText(rank(a), rank(b)))[0];
  if (chosen) return chosen;
  throw new HomeportError({
    message: `no node can hold the volume ${name}: none that is active meets ${constraints.join(" and ")}`,
    hint: "`docker node ls` lists the nodes.",
  });
}

interface Labelling {
  readonly node: string;
  readonly labels: Readonly<Record<string, string>>;
}

/** Two changes to one node at once would collide, so those that come together are made as one. */
export function nodeLabeller(manager: Manager): (labelling: Labelling) => Promise<void> {
  return batched(async (labellings: Labelling[]) => {
    for (const [node, some] of groupBy(labellings, (one) => one.node)) {
      await manager.swarm.labelNode(node, { add: Object.assign({}, ...some.map(({ labels }) => labels)) });
    }
  });
}

import { rmSync } from "node:fs";
import { join } from "node:path";
import { ansibleCommand } from "../lab/programs.ts";
import { type Case, type Contender, race, ratio } from "./measure.ts";
import { BenchProject, plainPulumi } from "./project.ts";
import { PROJECT, stackOf, workload } from "./workload.ts";

export type Lab = () => Promise<Readonly<Record<string, string>>>;

const PLAYBOOK = `- hosts: localhost
  gather_facts: false
  vars: { ansible_python_interpreter: "{{ ansible_playbook_python }}" }
  tasks:
    - community.docker.docker_compose_v2: { project_src: ., files: [tuned.json], wait: true }
`;

const idleResources = (count: number): string => `const pulumi = require("@pulumi/pulumi");
const provider = { create: async () => ({ id: "idle", outs: {} }) };
class Idle extends pulumi.dynamic.Resource {}
for (let index = 0; index < ${count}; index++) new Idle(provider, "idle" + index, {});
`;

export async function projectWith(count: number, folder: string, lab: Lab): Promise<BenchProject> {
  const files = {
    "plain.json": workload(count),
    "tuned.json": workload(count, { tuned: true }),
    [`stacks/${PROJECT}.ts`]: stackOf(workload(count)),
    "playbook.yml": PLAYBOOK,
  };
  return new BenchProject(join(folder, "ours"), files, await lab());
}

/** No container, no network, and a stack that has never been deployed. */
export async function clear(project: BenchProject): Promise<void> {
  await project.run(["docker", "compose", "--file=plain.json", "down", "--timeout=0", "--remove-orphans"]);
  rmSync(join(project.folder, "state/.pulumi"), { recursive: true, force: true });
  await project.pulumi("stack", "init", PROJECT);
}

function coldContenders(project: BenchProject): Record<"ours" | "plain" | "tuned", Contender> {
  const prepare = () => clear(project);
  const compose = (file: string) => () => project.run(["docker", "compose", `--file=${file}`, "up", "--wait"]);
  return {
    ours: { title: "homeport up", prepare, run: () => project.homeport("up", "--yes") },
    plain: { title: "compose up --wait", prepare, run: compose("plain.json") },
    tuned: { title: "tuned Compose", prepare, run: compose("tuned.json") },
  };
}

export function deployCases(lab: Lab): Case[] {
  const cold = { rounds: 3, warmUp: false };
  return [
    {
      title: "9 services, cold",
      async run(folder) {
        const project = await projectWith(9, folder, lab);
        const { ours, plain, tuned } = coldContenders(project);
        const medians = await race([ours, plain, tuned], cold).finally(() => clear(project));
        return {
          medians,
          verdicts: [ratio(medians, ours.title, tuned.title, 1.35, 1.15), ratio(medians, ours.title, plain.title)],
        };
      },
    },
    {
      title: "90 services, cold",
      async run(folder) {
        const project = await projectWith(90, folder, lab);
        const { ours, tuned } = coldContenders(project);
        const medians = await race([ours, tuned], cold).finally(() => clear(project));
        return { medians, verdicts: [ratio(medians, ours.title, tuned.title, 1.25, 1)] };
      },
    },
    {
      title: "9 services, plain Pulumi with nothing to do",
      async run(folder) {
        const project = await projectWith(9, folder, lab);
        // The nine, and their network.
        const idle = await plainPulumi(join(folder, "idle"), idleResources(10), await lab());
        const up = (one: BenchProject) => () => one.pulumi("up", "--yes", "--skip-preview");
        await Promise.all([clear(project).then(up(project)), up(idle)()]);
        const contenders = [
          { title: "pulumi up", run: up(project) },
          { title: "idle dynamic resources", run: () => idle.pulumi("up", "--yes", "--skip-preview", "--refresh") },
        ];
        const medians = await race(contenders).finally(() => clear(project));
        return {
          medians,
          verdicts: [ratio(medians, "pulumi up", "idle dynamic resources", 1.15, 1.05)],
        };
      },
    },
    {
      title: "9 services, preview",
      async run(folder) {
        const project = await projectWith(9, folder, lab);
        const [ansible] = await Promise.all([
          ansibleCommand(),
          clear(project).then(() => project.homeport("up", "--yes")),
        ]);
        const check = [...ansible, "--check", "--inventory=localhost,", "--connection=local", "playbook.yml"];
        const contenders = [
          { title: "homeport preview", run: () => project.homeport("preview", "--exit-code") },
          { title: "Ansible's check mode", run: () => project.run(check, { ANSIBLE_HOME: join(folder, "ansible") }) },
        ];
        const medians = await race(contenders).finally(() => clear(project));
        return { medians, verdicts: [ratio(medians, "homeport preview", "Ansible's check mode", 1.1, 0.8)] };
      },
    },
  ];
}

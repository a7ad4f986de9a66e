import { readFileSync } from "node:fs";
import { join } from "node:path";
import { pathWithPulumi } from "../lab/pulumi.ts";
import { type Case, race, ratio } from "./measure.ts";
import { BenchProject, plainPulumi } from "./project.ts";

/** Apps as people write them: each has a route and a secret, and uses the one before it. */
const apps = (count: number): string => `import { defineStack } from "homeport";
import { traefik } from "homeport/contributors";
export default defineStack("many", (stack) => {
  stack.add(traefik({ domain: "lab.example.org" }));
  let last;
  for (let index = 1; index < ${count}; index++) {
    const name = "app" + index;
    const environment = { KEY: stack.secret(name), UPSTREAM: last?.offer(80).host ?? "none" };
    last = stack.service(name, (s) => s.image("app:1").environment(environment).healthcheck({ test: "true" }));
    stack.route({ host: name, to: last.port(80) });
  }
});
`;

export const CHECK_CASES: readonly Case[] = [
  {
    title: "check of homelab",
    async run(folder) {
      const project = new BenchProject(join(folder, "ours"), {
        "stacks/homelab.ts": readFileSync("stacks/homelab.ts", "utf8"),
      });
      const env = { PATH: await pathWithPulumi(), PULUMI_SKIP_UPDATE_CHECK: "true" };
      const empty = await plainPulumi(join(folder, "empty"), 'require("@pulumi/pulumi");', env);
      const bare = await plainPulumi(join(folder, "bare"), "", env);
      const medians = await race([
        { title: "homeport check", run: () => project.homeport("check") },
        { title: "empty Pulumi preview", run: () => empty.pulumi("preview") },
        { title: "the same, without the SDK", run: () => bare.pulumi("preview") },
      ]);
      const verdicts = [
        ratio(medians, "homeport check", "empty Pulumi preview", 0.4, 0.25),
        ratio(medians, "homeport check", "the same, without the SDK"),
      ];
      return { medians, verdicts };
    },
  },
  ...[["check"], ["render", "--out=rendered"]].map(
    (command): Case => ({
      title: `${command[0]} of many services`,
      async run(folder) {
        const project = new BenchProject(folder, { "stacks/100.ts": apps(100), "stacks/1000.ts": apps(1000) });
        const medians = await race(
          ["1000", "100"].map((count) => ({
            title: `${count} services`,
            run: () => project.homeport(...command, count),
          })),
        );
        const memory = {
          title: "memory for 1000",
          value: await project.peakMemory(...command, "1000"),
          unit: " MB",
          limit: 300,
        } as const;
        return { medians, verdicts: [ratio(medians, "1000 services", "100 services", 10, 3), memory] };
      },
    }),
  ),
];

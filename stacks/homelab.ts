import { defineStack } from "homeport";
import { gitlab, minio, postgres, redis, runner, traefik } from "homeport/contributors";

/** The folder on the server that has Pulumi's state. */
const STATE = "/srv/homeport/state";

export default defineStack("homelab", (stack) => {
  stack.add(traefik({ domain: "lab.example.org" }));
  const db = stack.add(postgres({ version: 17 }));
  const store = stack.add(minio());

  const forge = stack.add(
    gitlab({
      version: "18.11.2",
      // Leave these three out, and GitLab uses what it bundles.
      database: db.database("gitlab"),
      redis: stack.add(redis()),
      objectStore: store,
      preset: "small",
      omnibus: { gitlab_rails: { time_zone: "Europe/Paris" } },
    }),
  );
  stack.add(runner({ gitlab: forge, concurrent: 2, cache: store }));

  const project = forge.group("home").project("homelab", { description: "This stack" });
  project.variable("WEBHOOK_SECRET", stack.secret("webhook"));

  // Runs the jobs of homelab/pipeline.ts that deploy. They are root on this server, so only protected branches get it.
  const socket = process.env.DOCKER_SOCKET ?? "/var/run/docker.sock";
  stack.add(
    runner({
      name: "deployer",
      gitlab: forge,
      owner: project,
      tags: ["deploy"],
      protected: true,
      docker: { volumes: [`${socket}:${socket}`, `${STATE}:${STATE}`] },
      settings: {
        environment: [`DOCKER_HOST=unix://${socket}`, `DOCKER_SOCKET=${socket}`, `PULUMI_BACKEND_URL=file://${STATE}`],
      },
    }),
  );
});

import { defineStack } from "homeport";
import { gitlab, minio, postgres, redis, runner, traefik } from "homeport/contributors";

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
});

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { readPipeline } from "homeport/gitlab-ci";
import { readTraefik, renderTraefik } from "homeport/traefik";
import { expect, test } from "vitest";
import { homeportIn } from "../support/in-process.ts";
import { scratchProject } from "../support/scratch.ts";

const ROUTES = `http:
  routers:
    # The NAS in the attic
    nas:
      rule: Host(\`nas.{{ env "DOMAIN" }}\`)
      entrypoints: websecure
      service: nas@docker
`;
const PIPELINE = `.node: &node
  before_script: [npm ci]
# Runs on every push
test:
  <<: *node
  script: [!reference [.node, before_script], "echo \${A} \`b\`"]
`;

test("a file of Traefik's becomes a module with the same settings, templates and comments", async () => {
  const cwd = scratchProject({ "routes.yml": ROUTES });
  expect(await homeportIn(cwd)("import", "routes.yml")).toMatchObject({
    exitCode: 0,
    stdout: "traefik.ts\n",
    stderr: expect.stringContaining("a template reads DOMAIN"),
  });
  expect(readFileSync(join(cwd, "traefik.ts"), "utf8")).toMatch(/\/\/ The NAS in the attic.*goTemplate\(/s);
  const { dynamicConfiguration } = await import(join(cwd, "traefik.ts"));
  expect(renderTraefik(dynamicConfiguration)).toBe(
    renderTraefik(readTraefik(join(cwd, "routes.yml")).unwrap().dynamic),
  );
  expect((await homeportIn(cwd)("import", "routes.yml")).stderr).toContain("this file exists");
});

test("a pipeline becomes a module that builds the same one", async () => {
  const cwd = scratchProject({ ".gitlab-ci.yml": PIPELINE, "routes.yml": ROUTES });
  expect((await homeportIn(cwd)("import", ".gitlab-ci.yml", "routes.yml")).stderr).toContain("import either");
  await homeportIn(cwd)("import", ".gitlab-ci.yml");
  expect(readFileSync(join(cwd, "pipeline.ts"), "utf8")).toContain("// Runs on every push");
  const { default: imported } = await import(join(cwd, "pipeline.ts"));
  expect(imported.build().unwrap()).toEqual(readPipeline(join(cwd, ".gitlab-ci.yml")).unwrap());
});

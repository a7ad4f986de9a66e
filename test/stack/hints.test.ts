import { join } from "node:path";
import { interpolated } from "homeport";
import { readCompose } from "homeport/compose";
import { expect, test } from "vitest";
import { importProject } from "../../src/import/project.ts";
import { mistakesOf, planOf } from "../support/plans.ts";
import { scratchFolder } from "../support/scratch.ts";

const image = "app";
const withSettings = (settings) => (stack) => stack.service("a", { image, ...settings });

test.each([
  [{ image: "app:${TAG}" }, "app:${TAG}"],
  [{ container_name: "${NAME}" }, "${NAME}"],
  [{ ports: ["${PORT:-80}:80"] }, "${PORT:-80}:80"],
  [{ restart: "${POLICY}" }, "${POLICY}"],
  [{ cgroup: "${CGROUP}" }, "${CGROUP}"],
  [{ networks: ["${NETWORK}"] }, "${NETWORK}"],
])("%j cannot work, and the hint says how to fill it in", (settings, text) => {
  expect(mistakesOf(withSettings(settings))).toEqual([expect.stringContaining(`use interpolated("${text}").`)]);
});

test.each([
  [withSettings({ environment: { TZ: "${TZ}" } }), "services.a.environment.TZ holds ${TZ}"],
  [withSettings({ volumes: ["/srv/${SITE}:/data"] }), "services.a.volumes[0] holds ${SITE}"],
  [withSettings({ command: ["sh", "-c", "echo ${A:-1}"] }), "services.a.command[2] holds ${A}"],
  [withSettings({ command: ["run", "${A}"], environment: { A: "1" } }), "services.a.command[1] holds ${A}"],
  [(s) => s.volume("v", { driver_opts: { device: ":${SHARE}" } }), "volumes.v.driver_opts.device holds ${SHARE}"],
])("%#: a literal variable that may be meant is a warning", (define, start) => {
  expect(planOf(define).warnings).toMatchObject([
    {
      message: `${start} as literal text`,
      hint: expect.stringContaining("interpolated("),
      place: { file: import.meta.filename },
    },
  ]);
});

test.each([
  { environment: { PRICE: "$5", HASH: "$apr1$salt$hash" }, labels: { replacement: "https://${1}" } },
  { environment: { USER: "a" }, healthcheck: { test: ["CMD-SHELL", "pg_isready -U ${USER}"] } },
  { entrypoint: ["/bin/bash", "-c"], command: ["set -e\nn=1; for f in *; do echo ${f} ${n}; done"] },
  { command: ["echo", interpolated("$${HOME}")] },
])("%j gets no warning", (settings) => {
  expect(planOf(withSettings(settings)).warnings).toEqual([]);
});

test("what a Compose file escapes stays literal, with no warning, read or imported", () => {
  const folder = scratchFolder({ "compose.yaml": 'services: { a: { image: app, command: [echo, "$${HOME} $$1"] } }' });
  const { services, warnings } = planOf((stack) => stack.with(readCompose([folder]).unwrap()));
  expect([services.a.spec.command, warnings]).toEqual([["echo", "$${HOME} $$1"], []]);
  const source = importProject([folder]).sourceAt(join(folder, "stack.ts"));
  expect(source).toContain('interpolated("$${HOME} $$1")');
});

test.each([
  [["./data", "/data"], "./data:/data"],
  [["/srv/media", "/media", { readOnly: true }], "/srv/media:/media:ro"],
  [["~/data:/data"], "~/data:/data"],
  [[interpolated("${DATA}"), "/data"], "./data:/data"],
])("mount(...%j) points to a bind mount", (args, bind) => {
  expect(mistakesOf((stack) => stack.service("a", (s) => s.image(image).mount(...args)))).toEqual([
    expect.stringContaining(`| For a path on the host, use a bind mount: .volumes(["${bind}"]).`),
  ]);
});

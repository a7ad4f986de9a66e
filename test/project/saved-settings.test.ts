import { expect, test } from "vitest";
import { Project } from "../../src/project/project.ts";
import { putBackSettings, saveSettings } from "../../src/project/saved-settings.ts";
import { scratchFolder, writeFiles } from "../support/scratch.ts";

test("an undo gives its own keys their old values, encrypted as they were, and leaves later edits", () => {
  const folder = scratchFolder({
    "Pulumi.yaml": "name: a",
    "Pulumi.s.yaml": "config:\n  homeport:seed:\n    secure: v1:old\n  rotation:gone: '2'\n",
  });
  const project = new Project(folder);
  const saved = saveSettings(project, "s");
  writeFiles(folder, {
    "Pulumi.s.yaml": "config:\n  homeport:seed: { secure: 'v1:new' }\n  rotation:added: '1'\n  secret:later: mine\n",
  });
  putBackSettings(project, "s", saved, ["homeport:seed", "rotation:gone", "rotation:added"]);
  expect(project.settings("s").config).toEqual({
    "homeport:seed": { secure: "v1:old" },
    "rotation:gone": "2",
    "secret:later": "mine",
  });
});

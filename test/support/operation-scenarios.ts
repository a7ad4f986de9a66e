// Each operation that has something to undo, with the steps that it takes on the ledger's stack.
import { backUp } from "../../src/operations/backup.ts";
import { restore } from "../../src/operations/restore.ts";
import { rotate } from "../../src/operations/rotate.ts";
import { upgrade } from "../../src/operations/upgrade.ts";
import { ledger } from "./ledger.ts";
import { scratchFolder } from "./scratch.ts";

const COPYING = ["create a copy", "copy", "overwrite"];
const STARTING = ["deploy ledger", "load", "deploy set-password", "deploy app"];
/** Once the commit is on the engine, the new data stays. */
const finalFrom = (step, fault) => step === "pulumi up" || (step === "commit" && fault === "kill");

export const SCENARIOS = {
  backup: {
    steps: ["dump", "pause", "pack", "unpause", "archive"],
    prepare: () => ({ operation: (context) => backUp(context, { parent: scratchFolder() }) }),
  },

  restore: {
    steps: [
      "pulumi refresh",
      "stop app",
      "stop ledger",
      ...COPYING,
      ...STARTING,
      "remove config",
      "commit",
      "pulumi up",
    ],
    lateStep: "remove config",
    undoSteps: ["delete volumes", "put back ledger", "put back app"],
    finalFrom,
    // The password is rotated after the backup, so the restore must change it back, and an undo must not.
    async prepare(stack, data, state) {
      if (!state.folder) {
        await data.write("saved");
        state.folder = await stack.backUp();
        await data.write("today");
      }
      if (!stack.selected.config["rotation:password"]) await stack.run(rotate, "password");
      return { operation: (context) => restore(context, { folder: state.folder }), done: ["saved", "saved", "1"] };
    },
  },

  upgrade: {
    steps: ["pulumi refresh", "stop app", "dump", "stop ledger", ...COPYING, ...STARTING, "commit", "pulumi up"],
    lateStep: "deploy app",
    undoSteps: ["put back ledger"],
    finalFrom,
    prepare(stack, _, { version }) {
      stack.write(ledger(version + 1));
      return { operation: (context) => upgrade(context, "ledger"), done: ["today", "today", String(version + 1)] };
    },
  },

  rotate: {
    steps: ["pulumi refresh", "set config", "pulumi up"],
    prepare: () => ({ operation: (context) => rotate(context, "password") }),
  },
};

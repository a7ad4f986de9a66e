// test/engine/step-faults.test.ts has every case, on the engine's twin.
import { DirectDeployment } from "../../support/direct-deployment.ts";
import { SCENARIOS } from "../../support/operation-scenarios.ts";
import { stepFaults } from "../../support/step-faults.ts";

/**
 * Each kind of undo that no other story has. test/matrix/folder-backups.test.ts kills a paused backup and fails an upgrade,
 * and restore.test.ts fails a load.
 */
const CASES = {
  backup: [{ pack: "fail" }],
  restore: [{ copy: "kill" }, { "remove config": "fail", "delete volumes": "kill" }],
  upgrade: [{ commit: "kill" }],
  rotate: [{ "pulumi up": "kill" }],
};

for (const [name, scenario] of Object.entries(SCENARIOS)) {
  stepFaults(`${name} under Compose`, () => new DirectDeployment(`steps-${name}`), scenario, CASES[name]);
}

// test/engine/step-faults.test.ts has every case, on the engine's twin.
import { DirectDeployment } from "../../support/direct-deployment.ts";
import { SCENARIOS } from "../../support/operation-scenarios.ts";
import { stepFaults } from "../../support/step-faults.ts";

/** Each kind of undo, after a failure and after a kill. */
const CASES = {
  backup: [{ pause: "kill" }, { pack: "fail" }],
  restore: [{ copy: "kill" }, { load: "fail" }, { "remove config": "fail", "delete volumes": "kill" }],
  upgrade: [{ "deploy app": "fail" }, { commit: "kill" }],
  rotate: [{ "pulumi up": "kill" }],
};

for (const [name, scenario] of Object.entries(SCENARIOS)) {
  stepFaults(`${name} under Compose`, () => new DirectDeployment(`steps-${name}`), scenario, CASES[name]);
}

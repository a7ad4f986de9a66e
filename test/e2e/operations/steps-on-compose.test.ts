import { DirectDeployment } from "../../support/direct-deployment.ts";
import { SCENARIOS } from "../../support/operation-scenarios.ts";
import { stepFaults } from "../../support/step-faults.ts";

for (const [name, scenario] of Object.entries(SCENARIOS)) {
  stepFaults(`${name} under Compose`, () => new DirectDeployment(`steps-${name}`), scenario);
}

// test/e2e/operations/steps-on-compose.test.ts has some of these cases on the real engine.
import { test } from "vitest";
import { SCENARIOS } from "../support/operation-scenarios.ts";
import { allFaultsOf, deployLedger } from "../support/step-faults.ts";
import { twinDeployment } from "../support/twin/deployment.ts";

test.each(Object.entries(SCENARIOS))(
  "whichever step of %s fails or is killed, the data is there, and the services run",
  async (_, scenario) => {
    const expectSurvival = await deployLedger(twinDeployment("steps"), scenario);
    for (const faults of [{}, ...allFaultsOf(scenario)]) await expectSurvival(faults);
  },
);

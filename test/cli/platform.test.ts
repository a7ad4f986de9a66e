import { expect, test } from "vitest";
import { platformProblem } from "../../src/cli/platform.ts";

test.each([
  ["up home --yes", "up"],
  ["doctor", "doctor"],
  ["secret set a", "secret set"],
  ["compose -- --help", "compose"],
])("on Windows, %j points to WSL", (line, name) => {
  expect(platformProblem(line.split(" "), "win32")).toEqual({
    message: `\`homeport ${name}\` does not work on native Windows`,
    hint: expect.stringContaining("WSL 2"),
  });
  expect(platformProblem(line.split(" "), "darwin")).toBeUndefined();
});

test.each(["check home", "secret list", "ci home", "up --help", "--version", "secret", "upp"])(
  "on Windows, %j goes ahead",
  (line) => expect(platformProblem(line.split(" "), "win32")).toBeUndefined(),
);

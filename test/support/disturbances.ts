// One stack, and the things that may have happened to it since its last deploy. Each can be undone without a deploy.
import fc from "fast-check";
import { writeFiles } from "./scratch.ts";

const bodyWith = ({ level = 1, page = "one", extra = false, worker = true } = {}) => `
  const password = stack.secret("password");
  const token = stack.requiredSecret("token");
  const data = stack.volume("data");
  const db = stack.service("db", (s) => idle(s).mount(data, "/data").environment({ PASSWORD: password, TOKEN: token }));
  stack.service("web", (s) => idle(s).dependsOn(["db"]).file("/page", "${page}").envFile(["web.env"]).environment({ LEVEL: "${level}" }));
  if (${worker}) stack.service("worker", idle);
  if (${extra}) stack.service("extra", idle);`;

const FILES = { ".env": "TOKEN=first-token\n", "web.env": "COLOUR=red\n" };

export function writeUndisturbed(stack) {
  writeFiles(stack.folder, FILES);
  return stack.write(bodyWith());
}

const byDocker = (service, change, undo) => ({
  isDrift: true,
  change: (stack) => stack.docker([...change(stack), stack.container(service)]),
  undo: (stack) => stack.docker([...undo(stack), stack.container(service)]),
});

const DISTURBANCES = {
  "a setting is changed": { options: { level: 2 } },
  "a file's content is changed": { options: { page: "two" } },
  "a service is added": { options: { extra: true } },
  "a service is taken out": { options: { worker: false } },
  "a secret is changed": { files: { ".env": "TOKEN=second-token\n" } },
  "an env file is changed": { files: { "web.env": "COLOUR=blue\n" } },
  "an unused variable is set": { files: { ".env": `${FILES[".env"]}UNUSED=1\n` }, isHarmless: true },
  "a container is stopped": byDocker(
    "worker",
    () => ["stop"],
    () => ["start"],
  ),
  "a container is paused": byDocker(
    "db",
    () => ["pause"],
    () => ["unpause"],
  ),
  "a container is off its network": byDocker(
    "web",
    ({ name }) => ["network", "disconnect", `${name}_default`],
    ({ name }) => ["network", "connect", "--alias=web", `${name}_default`],
  ),
};

export const EACH_ALONE = [[], ...Object.keys(DISTURBANCES).map((title) => [title])];
export const someDisturbances = fc.subarray(Object.keys(DISTURBANCES), { maxLength: 3 });

/** Runs `look` while the stack is disturbed. It is told what Pulumi should then be needed for. */
export async function whileDisturbed(stack, titles, look) {
  const chosen = titles.map((title) => DISTURBANCES[title]);
  stack.write(bodyWith(Object.assign({}, ...chosen.map(({ options }) => options))));
  writeFiles(stack.folder, Object.assign({}, ...chosen.toReversed().map(({ files }) => files)));
  await Promise.all(chosen.map(({ change }) => change?.(stack)));
  const withoutDrift = chosen.every(({ isHarmless }) => isHarmless) ? "nothing" : "update";
  try {
    await look(chosen.some(({ isDrift }) => isDrift) ? "refresh and update" : withoutDrift);
  } finally {
    writeUndisturbed(stack);
    await Promise.all(chosen.map(({ undo }) => undo?.(stack)));
  }
}

// The repository is a stand-in that only knows its password. test/e2e/backups has restic.
import { beforeEach, describe, expect, test, vi } from "vitest";
import { HomeportError } from "../../src/core/problem.ts";
import { secretsAfterRestore } from "../../src/operations/data/restored-secrets.ts";
import * as trials from "../../src/operations/data/try-password.ts";
import { secretToShow, variablesToShow } from "../../src/operations/show-secrets.ts";
import { derivePassword } from "../../src/secrets/derive.ts";
import { writeFiles } from "../support/scratch.ts";
import { twinDeployment } from "../support/twin/deployment.ts";

const VARIABLE = "HOMEPORT_SECRET_BACKUPS_PASSWORD";
const PASSWORD = "secret:backups-password";
const SEED = "homeport:seed";
const [OLD, NEW] = ["a".repeat(64), "b".repeat(64)];
const passwordOf = (seed) => derivePassword(seed, "backups-password", 32);

let repository;
let stack;
beforeEach(() => {
  repository = { password: passwordOf(OLD) };
  stack = twinDeployment("keys");
  const spy = vi.spyOn(trials, "tryPassword").mockImplementation(async (_, { values }) => {
    const outcome = repository.outcome ?? (values[VARIABLE] === repository.password ? "opens" : "refused");
    return { outcome, error: new HomeportError({ message: `the repository says: ${outcome}` }) };
  });
  return () => spy.mockRestore();
});

describe("a restore", () => {
  const KEYS = { "secret:address": "a1", "secret:key": "k1", "secret:ssh": "s1", "secret:hook": "h1" };
  const TODAY = { "secret:address": "a2", "secret:key": "k2", "secret:ssh": "s2", "secret:hook": "h2" };
  const BACKUP = { [SEED]: OLD, ...KEYS, "secret:smtp": "old" };
  const write = (success = "undefined") =>
    stack.write(`
      stack.service("app", (s) => idle(s).environment({ SMTP: stack.requiredSecret("smtp") }));
      stack.add(backups({
        repository: stack.requiredSecret("address"),
        environment: { KEY: stack.requiredSecret("key").encoded("url") },
        ssh: { key: stack.requiredSecret("ssh"), knownHosts: "host" },
        notify: { failure: stack.requiredSecret("hook"), success: ${success} },
      }));`);
  beforeEach(() => void write());

  async function changes(current, { saved = BACKUP, fromFolder = false, isDeployed = false } = {}) {
    stack.standIn.state = async () => (isDeployed ? [{}] : []);
    const sources = { current, saved: saved || undefined, hasOpenedRepository: !fromFolder };
    return (await stack.run(secretsAfterRestore, sources)).configChanges;
  }

  test.each([false, true])("keeps today's keys and URLs, and takes the other secrets back", async (fromFolder) => {
    const current = { [SEED]: OLD, ...TODAY, "secret:smtp": "new" };
    expect(await changes(current, { fromFolder })).toEqual({ "secret:smtp": "old" });
  });

  test("in a new clone hides no key that was given, and takes the URL from the backup", async () => {
    Object.assign(process.env, { ADDRESS: "a2", KEY: "k2", [VARIABLE]: passwordOf(OLD) });
    writeFiles(stack.folder, { ".env": "SSH=s2\n" });
    expect(await changes({})).toEqual({ [SEED]: OLD, "secret:hook": "h1", "secret:smtp": "old" });
  });

  test.each([
    ["the backup has too", { ...BACKUP, [PASSWORD]: "chosen" }],
    ["is newer than the backup's", { ...BACKUP, [PASSWORD]: "revoked" }],
    ["has replaced the generated one", BACKUP],
    ["comes with --only", false],
  ])("stores a password from the environment that %s", async (_, saved) => {
    process.env[VARIABLE] = "chosen";
    const current = saved ? TODAY : { ...BACKUP };
    expect(await changes(current, { saved })).toMatchObject({ [PASSWORD]: "chosen" });
  });

  test("leaves a password in .env where it is", async () => {
    writeFiles(stack.folder, { ".env": `${VARIABLE}=chosen\n` });
    expect(await changes(TODAY, { saved: { ...BACKUP, [PASSWORD]: "revoked" } })).not.toHaveProperty([PASSWORD]);
  });

  test("that changes the seed keeps what today's seed gave the repository and the alerts", async () => {
    write('text`https://ntfy.example.org/${stack.secret("topic")}`');
    expect(await changes({ [SEED]: NEW, ...KEYS }, { isDeployed: true })).toEqual({
      [SEED]: OLD,
      [PASSWORD]: passwordOf(NEW),
      "secret:topic": derivePassword(NEW, "topic", 32),
      "secret:smtp": "old",
    });
    expect(await changes({ [SEED]: NEW, ...KEYS })).not.toHaveProperty(["secret:topic"]);
  });

  test("does not undo the rotation of a secret for alerts", async () => {
    write('text`https://ntfy.example.org/${stack.secret("topic")}`');
    const current = { ...BACKUP, "rotation:topic": "1", "rotation:other": "1" };
    expect(await changes(current, { isDeployed: true })).toStrictEqual({ "rotation:other": undefined });
  });

  test.each([
    ["opens with today's", { password: passwordOf(NEW) }, false, NEW],
    ["refuses today's", {}, true, OLD],
    ["cannot be asked, and today's is in use", { outcome: "untried" }, true, NEW],
    ["cannot be asked, and today's was never used", { outcome: "untried" }, false, OLD],
  ])("from a folder gets the right password if the repository %s", async (_, state, isDeployed, seed) => {
    Object.assign(repository, state);
    const { [PASSWORD]: password = passwordOf(OLD) } = await changes({ [SEED]: NEW }, { fromFolder: true, isDeployed });
    expect(password).toBe(passwordOf(seed));
  });
});

describe("secret show", () => {
  const show = () => stack.run(secretToShow, "backups-password");
  const refusal = () => stack.failureOf(secretToShow, "backups-password");
  beforeEach(() => {
    stack.write(`stack.add(backups({ repository: "/vault" }));
      stack.service("app", (s) => idle(s).environment({ KEY: stack.secret("key") }));`);
  });

  test("prints a password that opens the repository, and says nothing more", async () => {
    await stack.standIn.config.set(SEED, OLD);
    expect([await show(), stack.said]).toEqual([passwordOf(OLD), ""]);
  });

  test("prints one from the environment, and makes no seed for that", async () => {
    process.env[VARIABLE] = passwordOf(OLD);
    expect([await show(), stack.selected.config[SEED]]).toEqual([passwordOf(OLD), undefined]);
  });

  test.each([
    ["refused", "does not have the password of its repository here"],
    ["untried", "cannot be told whether that exists already"],
  ])("makes none up in a new clone, where a try ends as %s", async (outcome, message) => {
    repository.outcome = outcome;
    expect(await refusal()).toMatch(new RegExp(`${message}.*set ${VARIABLE}`, "s"));
    expect(await stack.failureOf(variablesToShow)).toContain(message);
    expect(stack.selected.config[SEED]).toBeUndefined();
  });

  test.each([SEED, PASSWORD])("refuses a wrong one from %s, which --env leaves out", async (key) => {
    await stack.standIn.config.set(key, NEW);
    expect(await refusal()).toBe("the repository says: refused");
    expect(Object.keys(await stack.run(variablesToShow))).toEqual(["HOMEPORT_SECRET_KEY"]);
    expect(stack.said).toContain(`${VARIABLE} is left out`);
    expect(await stack.run(secretToShow, "key")).toHaveLength(32);
  });

  test("before there is a repository, prints the one that it will get", async () => {
    repository.outcome = "no repository";
    expect(await show()).toBe(passwordOf(stack.selected.config[SEED]));
    expect(stack.said).toContain("there is no repository to try");
  });

  test("prints it with a warning if the engine cannot be reached", async () => {
    await stack.standIn.config.set(SEED, OLD);
    const context = await stack.context();
    stack.selected.connect = () => Promise.reject(new HomeportError({ message: "no route to host" }));
    expect(await secretToShow(context, "backups-password")).toBe(passwordOf(OLD));
    expect(await variablesToShow(context)).toMatchObject({ [VARIABLE]: passwordOf(OLD) });
    expect(stack.said).toMatch(/could not be tried on the repository.*no route to host/s);
  });
});

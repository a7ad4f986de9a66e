// What restic must do for the repository store: the real one, and the twin's.
import { expect } from "vitest";
import { hasExitCode, LOCKED, NO_REPOSITORY, WRONG_PASSWORD } from "../../src/backup/stores/restic/errors.ts";
import { Repository } from "../../src/backup/stores/restic/repository.ts";
import { listOrigins, originTags, summaryTags, WHOLE } from "../../src/backup/stores/restic/snapshots.ts";
import { removeScratchOf } from "../../src/engine/volumes/scratch.ts";
import { parseSurvey, surveyCommand } from "../../src/engine/volumes/survey.ts";

const FILES = "/data/files";
const AWKWARD = 'app:/a, b; "c" \\u003b';

/** `address` has no repository yet. It is one story, since the real restic takes most of a second to open one. */
export async function holdToResticContract(engine, { project, image, address }) {
  const backups = {
    repository: address,
    password: "right",
    passwordName: "password",
    environment: {},
    images: { restic: image },
  };
  const setup = { plan: { project, backups }, values: {}, stack: "test/contract", seed: "seed" };
  const mounts = [{ source: `${project}_files`, target: FILES }];
  const use = (work, changes = {}) =>
    Repository.use(
      { engine, setup: { ...setup, plan: { ...setup.plan, backups: { ...backups, ...changes } } } },
      mounts,
      work,
    );
  const list = (repository) => listOrigins(repository, project);
  const failsWith = (exitCode) => (error) => hasExitCode(error, exitCode);
  const part = { fileDirs: [FILES], tag: originTags(setup) };

  const { id, first } = await use(async (repository) => {
    const { restic, helper } = repository;
    const write = (content) => helper.run("a test", ["sh", "-c", `echo ${content} > ${FILES}/file`]);
    const survey = async () => parseSurvey((await helper.run("a test", surveyCommand(FILES))).stdout);
    await expect(list(repository)).rejects.toSatisfy(failsWith(NO_REPOSITORY));
    await repository.run(restic.init());

    const empty = await survey();
    await write("first");
    const full = await survey();
    expect([empty.isEmpty, full.isEmpty, full.size > empty.size, await survey()]).toEqual([true, false, true, full]);
    expect(full.fingerprint).not.toBe(empty.fingerprint);

    // On cue, it reads nothing before it is told to, and with no cue it makes no snapshot.
    const first = await repository.backUpOnCue(part, (copy) => write("second").then(copy));
    const cancelled = repository.backUpOnCue(part, () => Promise.reject(new Error("no cue")));
    await expect(cancelled).rejects.toThrow("no cue");

    const summary = { sequence: 1, mounts: [{ key: AWKWARD, kind: "files", size: 1 }] };
    const id = await repository.storeJson("/manifest.json", { a: { b: 1 } }, [
      WHOLE,
      ...part.tag,
      ...summaryTags(summary),
    ]);
    const [origin] = await list(repository);
    expect(origin.backups).toMatchObject([{ ...summary, id: id.slice(0, 8) }]);
    expect(origin.snapshots.map(({ paths }) => paths).sort()).toEqual([[FILES], ["/manifest.json"]]);

    await write("third");
    await repository.run(restic.restore({ snapshotID: first, target: "/", include: FILES }).globals({ noLock: true }));
    expect((await helper.run("a test", ["cat", `${FILES}/file`])).stdout).toBe("second\n");
    const missing = repository.run(restic.dump({ snapshotID: first, file: "/none" }).globals({ noLock: true }));
    await expect(missing).rejects.toMatchObject({ code: "restic-no-such-file" });
    return { id, first };
  });
  await expect(use(list, { password: "wrong" })).rejects.toSatisfy(failsWith(WRONG_PASSWORD));

  // A live lock stays. That of a container which was killed is cleared by the next, with no wait.
  const killed = use((repository) =>
    repository.backUpOnCue(part, async (copy) => {
      const refused = repository.run(repository.restic.prune(), { patience: 0 });
      await expect(refused).rejects.toSatisfy(failsWith(LOCKED));
      await removeScratchOf(engine, project);
      return copy();
    }),
  );
  await expect(killed).rejects.toThrow("restic was killed");
  await use(async (repository) => {
    await repository.run(repository.restic.forget({ snapshotIds: [id] }), { patience: 0 });
    await repository.run(repository.restic.check({ readDataSubset: "1/13" }));
    expect((await list(repository))[0].snapshots.map((snapshot) => snapshot.id)).toEqual([first]);
  });
}

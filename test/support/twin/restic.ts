// A STAND-IN for restic 0.18, its repositories, and the scripts in src/backup/stores/restic/scripts. It knows what homeport asks of
// restic, and no exclusions. `test/support/restic-contract.ts` holds it to the real one. A restic that is stopped in any way leaves
// its lock, which the real one does only when it is killed.
import { createHash } from "node:crypto";
import { once } from "node:events";
import { posix } from "node:path";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { split } from "shlex";
import { memoized } from "../../../src/core/data.ts";
import { MINUTE } from "../../../src/core/duration.ts";
import { isInside } from "../../../src/core/paths.ts";
import { shellScript } from "../../../src/core/shell-script.ts";
import { pathsUnder } from "./volume-scripts.ts";

const STALE_AFTER = 30 * MINUTE;
/** How long it takes to open a repository, and to do each piece of work. */
const MOMENT = 300;

class Fatal {
  constructor(code, message) {
    Object.assign(this, { code, message });
  }
}

export class TwinRepository {
  /** Absent until `init`. */
  password;
  /** As restic lists them, with `files`, a map by path. */
  snapshots = [];
  locks = [];
  /** Any of `down`, `full`, `append-only`, and `failing`, which cannot remove anything and does not say that it refuses. */
  faults = new Set();
  /** The first byte of the id of a pack that is damaged. */
  damagedPack;
  /** Is called when a command has its lock and is about to work, and is waited for. */
  onWork = () => {};
  onSnapshot = () => {};
  #ids = 0;

  add(fields) {
    const id = createHash("sha256")
      .update(`${Date.now()} ${this.#ids++}`)
      .digest("hex");
    this.snapshots.push({ id, short_id: id.slice(0, 8), time: new Date().toISOString(), ...fields });
    return this.snapshots.at(-1);
  }

  find(id) {
    const found = this.snapshots.find((snapshot) => snapshot.id.startsWith(id));
    if (found) return found;
    throw new Fatal(1, `failed to find snapshot: no matching ID found for prefix "${id}"`);
  }

  /** As a disk that is replaced by an empty one. */
  lose() {
    Object.assign(this, { password: undefined, snapshots: [], locks: [], damagedPack: undefined });
  }
}

const isLive = ({ process, hasEnded }) => !hasEnded && !process.signal.aborted;

/** Each has the kind of lock that it takes, and its work. */
const COMMANDS = {
  snapshots: [
    "shared",
    ({ repository, flags, print }) => {
      const tagged = repository.snapshots.filter(({ tags }) =>
        flags.tag.some((all) => all.split(",").every((one) => tags.includes(one))),
      );
      print(JSON.stringify(tagged.map(({ files: _, ...snapshot }) => snapshot)));
    },
  ],

  backup: ["shared", backUp],

  dump: [
    "shared",
    ({ repository, process, flags, words: [id, path] }) => {
      const { files } = repository.find(id);
      if (flags.target && [...files.keys()].some((name) => isInside(name, path))) return;
      if (!files.has(path)) throw new Fatal(1, `cannot dump file: path "${path}" not found in snapshot`);
      return process.print(files.get(path).content);
    },
  ],

  restore: [
    "shared",
    ({ repository, process, flags, words: [id] }) => {
      for (const [path, file] of repository.find(id).files)
        if (isInside(path, flags.include[0])) process.files.write(path, file);
    },
  ],

  forget: [
    "exclusive",
    ({ repository, process, words }) => {
      const { faults } = repository;
      for (const { id } of words.map((one) => repository.find(one))) {
        if (!faults.has("append-only") && !faults.has("failing")) {
          repository.snapshots = repository.snapshots.filter((snapshot) => snapshot.id !== id);
          continue;
        }
        const status = faults.has("failing") ? "(500): 500 Internal Server Error" : "(403): 403 Forbidden";
        process.complain(`Remove(<snapshot/${id.slice(0, 10)}>) failed: unexpected HTTP response ${status}\n`);
        process.complain(`unable to remove snapshot/${id} from the repository\n`);
      }
    },
  ],

  prune: ["exclusive", () => {}],

  check: [
    "exclusive",
    ({ repository: { damagedPack }, flags }) => {
      const [part, parts] = flags["read-data-subset"]?.[0].split("/") ?? [1, 1];
      if (damagedPack !== undefined && damagedPack % parts === part - 1)
        throw new Fatal(1, "repository contains errors");
    },
  ],

  unlock: [
    undefined,
    ({ repository, process: { container } }) => {
      // It can see only the processes of its own container.
      const isStale = (lock) =>
        (!isLive(lock) && Date.now() - lock.time > STALE_AFTER) ||
        (lock.hostname === container.Config.Hostname && !(isLive(lock) && lock.process.container === container));
      repository.locks = repository.locks.filter((lock) => !isStale(lock));
    },
  ],
};

async function backUp({ repository, process, flags, words, print }) {
  if (flags.exclude) throw new Error("the twin's restic knows no exclusions");
  const [name] = flags["stdin-filename"] ?? [];
  const paths = name ? [name] : words.toSorted();
  const files = new Map();
  for (const path of name ? [] : paths.flatMap((root) => pathsUnder(process.files, root)))
    files.set(path, process.files.read(path));
  if (name) files.set(name, { content: await inputOf(process) });
  if (name && !files.get(name).content.endsWith("\n}")) throw new Fatal(1, "unable to save snapshot: command failed");
  await sleep(MOMENT, undefined, { signal: process.signal });
  if (repository.faults.has("full")) {
    throw new Fatal(1, "unable to save snapshot: unexpected HTTP response (507): 507 Insufficient Storage");
  }
  const snapshot = repository.add({ paths, tags: flags.tag.flatMap((tags) => tags.split(",")), files });
  repository.onSnapshot(snapshot, process.container);
  print(JSON.stringify({ message_type: "summary", snapshot_id: snapshot.id }));
}

function inputOf({ stdin }) {
  return typeof stdin === "string" ? stdin : text(stdin);
}

function parse(args) {
  const end = args.includes("--") ? args.indexOf("--") : args.length;
  const flags = {};
  for (const [, name, value] of args.slice(0, end).flatMap((arg) => [/^--([^=]+)=?(.*)/s.exec(arg)].filter(Boolean))) {
    flags[name] = [...(flags[name] ?? []), value];
  }
  const [command, ...words] = args.filter((arg, index) => index > end || !arg.startsWith("--"));
  return { command, words, flags };
}

const variablesIn = memoized((settings) => Object.fromEntries(split(settings).map((word) => word.split(/=(.*)/s, 2))));

async function open(process, repositories, settings, command) {
  const { RESTIC_REPOSITORY: address, RESTIC_PASSWORD: password } = variablesIn(process.files.read(settings).content);
  const repository = repositories.get(address);
  await sleep(MOMENT, undefined, { signal: process.signal });
  while (!repository || repository.faults.has("down")) {
    process.complain("Stat(<config/>) returned error, retrying after 1s: dial tcp: connect: connection refused\n");
    await sleep(1000, undefined, { signal: process.signal });
  }
  if (command === "init" && repository.password) throw new Fatal(1, "config file already exists");
  if (command === "init") repository.password = password;
  if (!repository.password) throw new Fatal(10, "repository does not exist: unable to open config file");
  if (repository.password !== password) throw new Fatal(12, "wrong password or no key found");
  return repository;
}

/** Returns the function that releases it. */
function takeLock(repository, process, kind) {
  const other = repository.locks.find((lock) => lock.kind === "exclusive" || kind === "exclusive");
  if (other) throw new Fatal(11, `repository is already locked by PID 20 on ${other.hostname} by root (UID 0, GID 0)`);
  const lock = { kind, process, hostname: process.container.Config.Hostname, time: Date.now() };
  repository.locks.push(lock);
  // A live one is written anew every few minutes.
  const noteDeath = () => Object.assign(lock, { time: Date.now() });
  process.signal.addEventListener("abort", noteDeath, { once: true });
  return () => {
    process.signal.removeEventListener("abort", noteDeath);
    repository.locks = repository.locks.filter((one) => one !== lock);
  };
}

async function restic(process, repositories, settings, args, { isOnCue = false } = {}) {
  const { command, flags, words } = parse(args);
  if (!COMMANDS[command] && command !== "init") throw new Error(`the twin's restic cannot ${command}`);
  let release = () => {};
  try {
    const repository = await open(process, repositories, settings, command);
    const [kind, work] = COMMANDS[command] ?? [];
    if (kind && !flags["no-lock"]) release = takeLock(repository, process, kind);
    if (isOnCue) process.print("ready\n");
    if (isOnCue && (await inputOf(process)) !== "go\n")
      throw new Fatal(1, "--exclude-file: invalid pattern(s) provided");
    const held = repository.onWork(command, { isOnCue, container: process.container });
    if (held) await Promise.race([held, once(process.signal, "abort")]);
    process.signal.throwIfAborted();
    await work?.({ repository, process, flags, words, print: (line) => process.print(`${line}\n`) });
    release();
    return 0;
  } catch (error) {
    if (!(error instanceof Fatal)) throw error;
    release();
    process.complain(
      `${JSON.stringify({ message_type: "exit_error", code: error.code, message: `Fatal: ${error.message}` })}\n`,
    );
    return error.code;
  }
}

async function writeInput(process, path) {
  process.files.write(posix.resolve(path), { content: await inputOf(process) });
}

/** The programs, with a shell that also knows those scripts. `repositories` are by address. */
export function withRestic(programs, repositories) {
  const standIns = {
    restic: (process, settings, ...args) => restic(process, repositories, settings, args),
    "restic-on-cue": (process, settings, _pipe, ...args) =>
      restic(process, repositories, settings, args, { isOnCue: true }),
    interrupt() {},
    "write-secret": writeInput,
    async "store-dump"(process, path) {
      await writeInput(process, path);
      process.print(`${Buffer.byteLength(process.files.read(path).content)}\n`);
    },
  };
  const textOf = (name) => shellScript(`../../../src/backup/stores/restic/scripts/${name}.sh`, import.meta.url);
  const scripts = new Map(Object.entries(standIns).map(([name, standIn]) => [textOf(name), standIn]));
  return {
    ...programs,
    sh(process, ...args) {
      const [, script, _name, ...rest] = args;
      return scripts.has(script) ? scripts.get(script)(process, ...rest) : programs.sh(process, ...args);
    },
  };
}

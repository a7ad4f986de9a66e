// A stack's code may ask Pulumi's SDK for its config, its stack and its project. The SDK takes those from a store, which all of its
// copies find through the global `asyncLocalStorage`. Each stack's code runs with a store of its own, so it gets Pulumi's answers
// whoever runs it, and a stack that never loads the SDK pays nothing.

import { AsyncLocalStorage } from "node:async_hooks";
import pLimit from "p-limit";
import { mapValues, pick } from "../core/data.ts";
import { HomeportError, messageOf } from "../core/problem.ts";
import { sdkModules, withOwnModules } from "./commonjs-modules.ts";
import { hasSecret, type StoredConfig } from "./config-files.ts";
import type { Project } from "./project.ts";

/** Where the answers come from. */
export interface Answers {
  readonly stack: string;
  /** It throws if there is none. */
  readonly project: () => Project;
  readonly storedConfig: () => StoredConfig;
  /** It may need the passphrase, or Pulumi. */
  readonly readConfig: () => Promise<StoredConfig>;
  readonly organization: () => Promise<string>;
}

/** Runs a stack's code. `instance` tells its copies of the user's modules from those of other stacks. */
export type RunCode = <T>(code: (instance?: string) => T | Promise<T>) => Promise<T>;

/** All stacks share the cache of CommonJS modules. */
const oneAtATime = pLimit(1);
let instances = 0;

/** The key that the SDK is looking up at this moment. */
let keyInQuestion: string | undefined;
const watched = new WeakSet<object>();

/**
 * The code cannot wait, and most answers are at hand. If it wants another, such as a secret, it is stopped there, and is run again
 * once that has been fetched. Whatever it made of being stopped is thrown away, so it never goes on with a default.
 */
export class SdkRuntime {
  #instance = String(++instances);
  #config: StoredConfig | undefined;
  #organization: string | undefined;
  /** What must be done before the code that is running can be answered. */
  #missing: (() => Promise<void>) | undefined;

  constructor(private readonly answers: Answers) {}

  readonly run: RunCode = (code) =>
    oneAtATime(async () => {
      for (;;) {
        const running = withOwnModules(() => storage().run(this.#newStore(), code, this.#instance));
        await Promise.allSettled([running]);
        const fetchMissing = this.#missing;
        if (!fetchMissing) return running;
        this.#missing = undefined;
        // Node remembers that a module has failed.
        this.#instance = String(++instances);
        await fetchMissing();
      }
    });

  /** In the shape of the SDK's `LocalStore`. */
  #newStore(): object {
    const { stack, project } = this.answers;
    const options = withGetters(
      { stack, dryRun: false },
      {
        project: () => project().name,
        rootDirectory: () => project().folder,
        organization: () => this.#organizationName(),
      },
    );
    const settings = { options, rpcDone: Promise.resolve(), featureSupport: {} };
    const config = withGetters(
      {},
      {
        PULUMI_CONFIG: () => JSON.stringify(this.#configValues()),
        PULUMI_CONFIG_SECRET_KEYS: () => JSON.stringify(secretKeys(this.answers.storedConfig())),
      },
    );
    const getSettings = (): object => {
      // `new Config()` comes here before its first look-up, which spares running the code again.
      watchLookups();
      return settings;
    };
    return withGetters({ config, leakCandidates: new Set(), logErrorCount: 0 }, { settings: getSettings });
  }

  #configValues(): StoredConfig {
    if (this.#config) return this.#config;
    const stored = this.answers.storedConfig();
    const wanted = keyInQuestion === undefined ? stored : pick(stored, [keyInQuestion]);
    const key = Object.keys(wanted).find((one) => typeof wanted[one] !== "string");
    if (key === undefined) return wanted;
    if (watchLookups()) return this.#stopUntil("config", async () => {});
    return this.#stopUntil(`the config value ${key}`, async () => {
      this.#config = await this.answers.readConfig();
    });
  }

  #organizationName(): string {
    return (
      this.#organization ??
      this.#stopUntil("the name of the organization", async () => {
        this.#organization = await this.answers.organization();
      })
    );
  }

  #stopUntil(what: string, fetch: () => Promise<void>): never {
    const message = `the stack ${this.answers.stack} reads ${what}, which cannot be had`;
    this.#missing ??= () =>
      fetch().catch((error) => Promise.reject(new HomeportError({ message, hint: messageOf(error) })));
    throw new HomeportError({ message: `${message} yet` });
  }
}

function secretKeys(config: StoredConfig): string[] {
  return Object.keys(config).filter((key) => hasSecret(config[key]));
}

function withGetters(target: object, getters: Readonly<Record<string, () => unknown>>): object {
  return Object.defineProperties(
    target,
    mapValues(getters, (get) => ({ get })),
  );
}

function storage(): AsyncLocalStorage<object> {
  const shared = globalThis as { asyncLocalStorage?: AsyncLocalStorage<object> };
  shared.asyncLocalStorage ??= new AsyncLocalStorage();
  return shared.asyncLocalStorage;
}

/**
 * The SDK takes all of the config from its store in order to look up one key. Knowing that key lets code read a plain value where there
 * is no passphrase, as in a merge request's pipeline. Returns whether it found a copy of the SDK that it was not watching.
 */
function watchLookups(): boolean {
  const copies = sdkModules().filter((one) => one.filename.endsWith("/runtime/config.js") && !watched.has(one));
  for (const copy of copies) {
    watched.add(copy);
    const { getConfig } = copy.exports;
    Reflect.set(copy.exports, "getConfig", (key: string) => {
      keyInQuestion = key;
      try {
        return getConfig(key);
      } finally {
        keyInQuestion = undefined;
      }
    });
  }
  return copies.length > 0;
}

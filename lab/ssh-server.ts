import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { pollUntil } from "../src/core/poll.ts";
import { HomeportError } from "../src/core/problem.ts";
import { shellQuote } from "../src/core/shell.ts";
import { cached, run } from "./cache.ts";
import { Daemon } from "./daemon.ts";
import { mergeUsr, unpackDebs } from "./debian.ts";
import { dockerClient } from "./docker.ts";

const PACKAGES = ["openssh-server"];
const START_DEADLINE = 10_000;
/** The only accounts that it knows. They have no start-up files, and no password to be locked. */
const ACCOUNTS = "root:*:0:0::/:/bin/sh\nsshd:*:100:65534::/run/sshd:/bin/false\n";
const ISOLATE = `mkdir -p /run/sshd && mount --bind "$0" /etc/passwd && exec "$@"`;

export function opensshPrograms(): Promise<string> {
  return cached("OpenSSH", PACKAGES, async (root) => {
    mergeUsr(root);
    await unpackDebs(root, "bookworm", PACKAGES, { dependencies: true });
  });
}

/** A real sshd on loopback, whose `docker` reaches one engine. Its keys, and a client's files, are in `folder`. */
export class SshServer {
  /** The name by which the client's configuration knows it. */
  static readonly ALIAS = "cupboard";
  readonly #sshd: Daemon;

  constructor(
    readonly folder: string,
    readonly port: number,
  ) {
    this.#sshd = new Daemon(folder, "sshd");
  }

  /** How many connections have logged in. */
  get logins(): number {
    return readFileSync(this.#sshd.log, "utf8").match(/Accepted publickey/g)?.length ?? 0;
  }

  /** Returns a folder for the client's PATH, in which `ssh` reads the configuration made here and no other. */
  async start(engineHost: string, settings: readonly string[] = []): Promise<string> {
    const [root, client] = await Promise.all([opensshPrograms(), dockerClient()]);
    const file = (name: string, text?: string, mode = 0o600): string => {
      if (text !== undefined) writeFileSync(join(this.folder, name), text, { mode });
      return join(this.folder, name);
    };
    for (const key of ["host", "user"]) {
      await run([join(root, "usr/bin/ssh-keygen"), "-q", "-t", "ed25519", "-N", "", "-f", file(key)]);
    }
    const server = [
      `ListenAddress 127.0.0.1:${this.port}`,
      `HostKey ${file("host")}`,
      `AuthorizedKeysFile ${file("user.pub")}`,
      `SetEnv PATH=${[client, "/usr/bin"].join(delimiter)} DOCKER_HOST=${engineHost} DOCKER_CONFIG=${this.folder}`,
      "PidFile none",
      "StrictModes no",
      "PasswordAuthentication no",
      ...settings,
    ];
    const known = file("known_hosts", `${SshServer.ALIAS} ${readFileSync(file("host.pub"), "utf8")}`);
    const config = `Host ${SshServer.ALIAS}\nHostName 127.0.0.1\nHostKeyAlias ${SshServer.ALIAS}\nIdentityFile ${file("user")}\nIdentityAgent none\nUserKnownHostsFile ${known}\n`;
    const ssh = [join(root, "usr/bin/ssh"), "-F", file("ssh_config", config)].map(shellQuote).join(" ");
    mkdirSync(file("bin"));
    file("bin/ssh", `#!/bin/sh\nexec ${ssh} "$@"\n`, 0o755);

    const sshd = [join(root, "usr/sbin/sshd"), "-D", "-e", "-f", file("sshd_config", `${server.join("\n")}\n`)];
    this.#sshd.start(["unshare", "--mount", "sh", "-c", ISOLATE, file("passwd", ACCOUNTS, 0o644), ...sshd], {
      env: { PATH: "/usr/bin:/bin", LD_LIBRARY_PATH: join(root, "usr/lib/x86_64-linux-gnu") },
      detached: false,
    });
    await this.#waitUntilListening();
    return file("bin");
  }

  /** Cuts every connection, and goes on listening. */
  dropConnections(): void {
    const { pid } = this.#sshd;
    const sessions = pid ? readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").split(" ").filter(Boolean) : [];
    for (const session of sessions) process.kill(Number(session), "SIGKILL");
  }

  async stop(): Promise<void> {
    this.dropConnections();
    await this.#sshd.stop();
  }

  async #waitUntilListening(): Promise<void> {
    const log = (): string => readFileSync(this.#sshd.log, "utf8");
    if (await pollUntil(() => log().includes("Server listening"), { interval: 50, timeout: START_DEADLINE })) return;
    throw new HomeportError({ message: "the lab's sshd did not start", hint: log() });
  }
}

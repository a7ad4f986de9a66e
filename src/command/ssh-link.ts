// Docker's client would log in anew for every request. This forwards the engine's socket over one connection instead,
// which every homeport process finds by its name, and which ends soon after the last of them.

import { lstatSync, mkdirSync } from "node:fs";
import { connect } from "node:net";
import { homedir, tmpdir, userInfo } from "node:os";
import { delimiter, join } from "node:path";
import { digest } from "../core/data.ts";
import { announceWait, withDeadline } from "../core/deadline.ts";
import { MINUTE, SECOND } from "../core/duration.ts";
import { HomeportError } from "../core/problem.ts";
import { shellScript } from "../core/shell-script.ts";
import { writeText } from "../core/text-file.ts";
import { execute } from "./execute.ts";

/** The exit code of ssh itself, as against that of the command that it ran. */
const SSH_FAILED = 255;
/** A server that forbids forwarding closes the connection well within this. */
const PING_TIMEOUT = 5 * SECOND;
/** At a terminal, someone may be typing a passphrase. */
const LOGIN_TIMEOUT = process.stderr.isTTY ? 5 * MINUTE : 45 * SECOND;
/** A socket's whole path has about a hundred characters. */
const LONGEST_PARENT = 50;
const ASK_FOR_SOCKET = "docker context inspect --format '{{.Endpoints.docker.Host}}'";

export interface SshLink {
  /** Points Docker's client at the engine. */
  readonly env: Readonly<Record<string, string>>;
  /** Otherwise the server forbids forwarding, and each request is a session of its own on the connection. */
  readonly isForwarded: boolean;
}

/** Connects with the user's own ssh, configuration and known hosts. */
export async function openSshLink(url: string): Promise<SshLink> {
  const { destination, path } = parseSshUrl(url);
  const folder = privateFolder(digest([url, homedir()]).slice(0, 10));
  const control = join(folder, "c");
  const socket = join(folder, "engine");
  const forwarded = { env: { DOCKER_HOST: `unix://${socket}` }, isForwarded: true };
  if (await hold(socket, url)) return forwarded;

  const options = sharingOptions(control);
  const answer = await ssh(url, [...options, ...destination, path ? "true" : ASK_FOR_SOCKET]);
  if (!answer.ok && (answer.error.kind !== "exit" || answer.error.exitCode === SSH_FAILED)) {
    const said = answer.error.kind === "exit" ? answer.error.stderr.trim() : answer.error.message;
    const hint = `${said}\nCheck that \`ssh ${destination.filter((word) => word !== "--").join(" ")}\` logs in.`;
    throw new HomeportError({ message: `cannot connect to ${url}`, hint });
  }
  const remote = path || (answer.ok && /^unix:\/\/(\/.+)$/m.exec(answer.value.stdout)?.[1]);
  if (remote) {
    await ssh(url, ["-F", "none", "-S", control, "-O", "forward", "-L", `${socket}:${remote}`, "shared"]);
    if (await hold(socket, url)) return forwarded;
  }
  return { env: { DOCKER_HOST: url, ...withSharingSsh(folder, options) }, isForwarded: false };
}

function ssh(url: string, args: readonly string[]): ReturnType<typeof execute> {
  const deadline = { waitingFor: `ssh to log in to ${url}`, silence: LOGIN_TIMEOUT, announceAfter: 8 * SECOND };
  return withDeadline(deadline, ({ signal }) => execute(["ssh", ...args], { signal }));
}

function parseSshUrl(text: string): { destination: string[]; path: string } {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url?.hostname || url.password || url.search || url.hash) {
    throw new HomeportError({
      message: "the host is not of the form ssh://user@host:port",
      hint: "The user and the port may be left out. It takes no password: log in with a key.",
    });
  }
  const user = url.username ? ["-l", decodeURIComponent(url.username)] : [];
  return {
    destination: [...user, ...(url.port ? ["-p", url.port] : []), "--", url.hostname.replace(/^\[|\]$/g, "")],
    path: decodeURIComponent(url.pathname).replace(/^\/$/, ""),
  };
}

function sharingOptions(control: string): string[] {
  const options = {
    ControlMaster: "auto",
    ControlPath: control,
    // Long enough for a slow machine to load a stack between two requests, where no socket holds the link open.
    ControlPersist: "20",
    StreamLocalBindUnlink: "yes",
    ConnectTimeout: "30",
    // Without these, a link that goes silent would hang the deploy for hours.
    ServerAliveInterval: "10",
    ServerAliveCountMax: "3",
    // What a user sets up for their own logins would get in the way.
    ClearAllForwardings: "yes",
    RemoteCommand: "none",
    RequestTTY: "no",
    // Under Pulumi there is no terminal to ask on.
    ...(!process.stderr.isTTY && { BatchMode: "yes" }),
  };
  return Object.entries(options).map(([name, value]) => `-o${name}=${value}`);
}

/** Whoever can reach the socket is root on the server, so the folder must be this user's alone. */
function privateFolder(name: string): string {
  const { uid } = userInfo();
  const parent = join(
    /^[\w/.-]+$/.test(tmpdir()) && tmpdir().length < LONGEST_PARENT ? tmpdir() : "/tmp",
    `homeport-${uid}`,
  );
  mkdirSync(parent, { recursive: true, mode: 0o700 });
  const stats = lstatSync(parent);
  if (!stats.isDirectory() || stats.uid !== uid || stats.mode & 0o077) {
    throw new HomeportError({ message: `${parent} is not a folder of yours alone`, hint: "Remove it, or set TMPDIR." });
  }
  mkdirSync(join(parent, name), { recursive: true });
  return join(parent, name);
}

/** Whether the socket leads to an engine. If so, that connection stays open, which keeps the link from going idle. */
function hold(socket: string, url: string): Promise<boolean> {
  return new Promise((resolve) => {
    const connection = connect(socket).setTimeout(PING_TIMEOUT, () => {
      // It is the engine that is silent, and the first call to it will have a limit.
      announceWait(`Waiting for ${url}, which does not answer…`);
      connection.unref();
      resolve(true);
    });
    connection.write("GET /_ping HTTP/1.1\r\nHost: engine\r\n\r\n");
    connection.on("error", () => {}).on("close", () => resolve(false));
    connection.once("data", () => {
      connection.setTimeout(0).unref().resume();
      connection.on("close", () => setTimeout(() => hold(socket, url), 500).unref());
      resolve(true);
    });
  });
}

/** Docker's client takes no options for ssh, so it gets an `ssh` that adds them. */
function withSharingSsh(folder: string, options: readonly string[]): Record<string, string> {
  const bin = join(folder, "bin");
  writeText(join(bin, "ssh"), `#!/bin/sh\n${shellScript("sharing-ssh.sh", import.meta.url)}\n`, 0o700);
  return { PATH: [bin, process.env.PATH].join(delimiter), HOMEPORT_SSH_OPTIONS: options.join("\n") };
}

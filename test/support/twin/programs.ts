// What runs in the twin's containers: a few of BusyBox's programs, and a shell that knows `;`, `&&`, `||`, `!`, `>`, `>&2` and `$NAME`.
// Anything else throws, so that no test passes on what was never run.
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { split } from "shlex";
import { VOLUME_SCRIPTS } from "./volume-scripts.ts";

const UNITS = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
const WORD = /(?:'[^']*'|"[^"]*"|[^\s;&|>'"])+|&&|\|\||>&2|[;>]|\S/g;

class Exit {
  constructor(code) {
    this.code = code;
  }
}

/**
 * Each gets its process and its arguments, and returns its exit code, by default 0. A process has `files`, `print`, `complain`,
 * `stdin`, `env`, `signal`, `listen(port, address)`, `sockets()` and `work({ bytes, milliseconds })`.
 */
export const PROGRAMS = {
  true: () => 0,
  false: () => 1,
  echo: ({ print }, ...words) => print(`${words.join(" ")}\n`),
  "!": async (process, ...command) => Number((await runProgram(process, command)) === 0),

  touch({ files }, ...paths) {
    for (const path of paths) files.write(path, files.read(path) ?? { content: "" });
  },

  test({ files }, flag, path) {
    if (flag !== "-e") throw new Error(`the twin's test does not know ${flag}`);
    return files.read(path) ? 0 : 1;
  },

  async sleep({ signal, isWaitedFor }, time) {
    const [, amount, unit] = /^([\d.]+)([smhd]?)$/.exec(time);
    await sleep(amount * UNITS[unit || "s"], undefined, { signal, ref: isWaitedFor });
  },

  async cat(process, ...paths) {
    const { files, print, complain, stdin } = process;
    if (paths.length === 0) return print(typeof stdin === "string" ? stdin : await text(stdin));
    const contents = paths.map((path) =>
      path.startsWith("/proc/net/") ? socketTable(process, path) : files.read(path)?.content,
    );
    for (const [index, content] of contents.entries()) {
      if (content === undefined) complain(`cat: can't open '${paths[index]}': No such file or directory\n`);
      else print(content);
    }
    return contents.includes(undefined) ? 1 : 0;
  },

  /** With `-qx`, it looks for a whole line, and prints nothing. */
  grep({ files, print }, ...args) {
    const [word, path] = args.slice(-2);
    const all = (files.read(path)?.content ?? "").split("\n");
    if (args[0] === "-qx") return all.includes(word) ? 0 : 1;
    const lines = all.filter((line) => line.includes(word));
    for (const line of lines) print(`${line}\n`);
    return lines.length > 0 ? 0 : 1;
  },

  mv({ files }, _force, from, to) {
    if (!files.read(from)) return 1;
    files.write(to, files.read(from));
    return files.remove(from);
  },

  rm({ files }, _force, ...paths) {
    for (const path of paths) files.remove(path);
  },

  ls({ files, print }, _all, folder) {
    for (const name of files.list(folder)) print(`${name}\n`);
  },

  /** It knows the formats by which the host's paths are described. */
  stat({ files, print }, ...args) {
    const [format, ...paths] = args.slice(args.indexOf("-c") + 1);
    if (format === "%i") return print(paths.map((path) => `${files.inode(path)}\n`).join(""));
    if (format !== "%F|%u:%g|%a|%i") throw new Error(`the twin's stat does not know ${format}`);
    for (const path of paths) {
      const { uid = 0, gid = 0, mode = 0o755, content } = files.read(path) ?? {};
      print(
        `${content === undefined ? "directory" : "regular file"}|${uid}:${gid}|${mode.toString(8)}|${files.inode(path)}\n`,
      );
    }
  },

  /** As in `httpd -p 127.0.0.1:80`. With `-f` it stays in the foreground. */
  httpd(process, ...args) {
    const [port, address] = args.at(-1).split(":").reverse();
    process.listen(Number(port), address);
    return args.includes("-f") ? PROGRAMS.sleep(process, "1000d") : 0;
  },

  exit(_, code) {
    throw new Exit(Number(code));
  },

  async sh(process, flags, script, _name, ...args) {
    if (VOLUME_SCRIPTS.has(script)) return VOLUME_SCRIPTS.get(script)(process, ...args);
    if (flags !== "-c") throw new Error(`the twin's shell does not know ${flags}: ${script}`);
    let status = 0;
    try {
      for (const { after, words, target } of commandsOf(script, process.env)) {
        if ((after === "&&" && status !== 0) || (after === "||" && status === 0)) continue;
        status = await runRedirected(process, words[0] === "exec" ? words.slice(1) : words, target);
        if (words[0] === "exec") break;
      }
    } catch (error) {
      if (!(error instanceof Exit)) throw error;
      return error.code;
    }
    return status;
  },
};

/** Runs a command to its end, and returns its exit code. */
export async function runProgram(process, [name, ...args]) {
  const program = process.programs[name.replace("/bin/", "")];
  if (!program) throw new Error(`the twin has no program ${name}`);
  const exitCode = await program(process, ...args);
  return typeof exitCode === "number" ? exitCode : 0;
}

async function runRedirected(process, words, target) {
  if (!target) return runProgram(process, words);
  if (target === "&2") return runProgram({ ...process, print: process.complain }, words);
  const pieces = [];
  const print = (piece) => void pieces.push(piece);
  const status = await runProgram({ ...process, print }, words);
  process.files.write(target, { content: pieces.join("") });
  return status;
}

function commandsOf(script, env) {
  const commands = [{ words: [] }];
  const tokens = script.match(WORD) ?? [];
  for (let token = tokens.shift(); token; token = tokens.shift()) {
    if (/^\$\w+$/.test(token)) commands.at(-1).words.push(...(env[token.slice(1)]?.match(/\S+/g) ?? []));
    else if (/^[^']*[$`]|^[|&]$/.test(token)) throw new Error(`the twin's shell cannot run: ${script}`);
    else if ([";", "&&", "||"].includes(token)) commands.push({ after: token, words: [] });
    else if (token === ">&2") commands.at(-1).target = "&2";
    else if (token === ">") commands.at(-1).target = tokens.shift();
    else commands.at(-1).words.push(...split(token));
  }
  return commands.filter(({ words }) => words.length > 0);
}

/** As Linux prints it, with addresses and ports in hexadecimal. */
function socketTable({ sockets }, path) {
  const hex = (number, digits) => number.toString(16).toUpperCase().padStart(digits, "0");
  const rows = (path === "/proc/net/tcp" ? sockets() : []).map(({ port, address = "0.0.0.0" }, index) => {
    const bytes = address
      .split(".")
      .reverse()
      .map((byte) => hex(Number(byte), 2));
    return `   ${index}: ${bytes.join("")}:${hex(port, 4)} 00000000:0000 0A 00000000:00000000\n`;
  });
  return `  sl  local_address rem_address   st\n${rows.join("")}`;
}

// STAND-INS for the scripts in src/engine/volumes/scripts, on the twin's files. They know folders of text files, and no exclusions.
import { createHash } from "node:crypto";
import { posix } from "node:path";
import { buffer, text } from "node:stream/consumers";
import { extract, pack } from "tar-stream";
import { shellScript } from "../../../src/core/shell-script.ts";

const FREE_KIBIBYTES = 2 ** 30;

const BLOCK = 4096;

/** The files in a folder and below, or the path itself if that is a file. */
export function pathsUnder(files, folder) {
  if (files.read(folder)) return [folder];
  return files
    .list(folder)
    .map((name) => posix.join(folder, name))
    .flatMap((path) => (files.read(path) ? path : pathsUnder(files, path)));
}

function erase({ files }, root) {
  if (files.read(root)) files.write(root, { content: "" });
  else for (const path of pathsUnder(files, root)) files.remove(path);
}

function tarOf(files, folder, entry) {
  const archive = pack();
  if (!files.read(posix.join(folder, entry))) archive.entry({ name: `${entry}/`, type: "directory" });
  for (const path of pathsUnder(files, posix.join(folder, entry))) {
    const { content, ...header } = files.read(path);
    archive.entry({ name: posix.relative(folder, path), ...header }, content);
  }
  archive.finalize();
  return buffer(archive);
}

const STAND_INS = {
  archive: async ({ files, print }, folder, entry) => print(await tarOf(files, folder, entry)),
  spool: async ({ files }, file, folder, entry) => files.write(file, { content: await tarOf(files, folder, entry) }),
  empty: erase,
  flush: (_process, _path) => {},

  copy(process, source, root) {
    const { files } = process;
    erase(process, root);
    // A volume keeps a single file as `file`.
    if (files.read(source)) files.write(files.read(root) ? root : `${root}/file`, files.read(source));
    else if (files.read(root)) files.write(root, files.read(`${source}/file`));
    else for (const path of pathsUnder(files, source)) files.write(root + path.slice(source.length), files.read(path));
  },

  async extract(process, root) {
    erase(process, root);
    for await (const entry of extract().end(await buffer(process.stdin))) {
      const { name, type, mode, uid, gid } = entry.header;
      const content = await text(entry);
      if (type === "file") process.files.write(`/${name}`, { content, mode, uid, gid });
    }
  },

  "count-bytes": ({ files, print }, _limit, root) =>
    print(String(pathsUnder(files, root).reduce((sum, path) => sum + files.read(path).content.length, 0))),

  "create-path": ({ files }, kind, path, _owner, _mode) =>
    kind === "file" ? files.write(path, { content: "" }) : files.makeFolder(path),

  survey({ files, print }, _flush, root) {
    const found = pathsUnder(files, root).map((path) => [path, files.read(path).content]);
    const blocks = found.reduce(
      (sum, [, content]) => sum + Math.ceil(content.length / BLOCK),
      files.read(root) ? 0 : 1,
    );
    return print(`${createHash("md5").update(found.join()).digest("hex")}  -\n${blocks * BLOCK} ${found.length}\n`);
  },

  "list-top": ({ files, print }, root) =>
    print([...files.list(root).map((name) => `${root}/${name}`), "end\n"].join("\n")),

  usage({ files, print }, disk, root) {
    const used = pathsUnder(files, root).reduce(
      (sum, path) => sum + Math.ceil(files.read(path).content.length / 1024),
      0,
    );
    const table = `Filesystem 1024-blocks Used Available Capacity Mounted on\ntwin ${FREE_KIBIBYTES} 0 ${FREE_KIBIBYTES} 0% ${disk}`;
    return print(`${table}\n${used}\n`);
  },
};

/** By the script's text. Each is called as a program is. */
export const VOLUME_SCRIPTS = new Map(
  Object.entries(STAND_INS).map(([name, standIn]) => [
    shellScript(`../../../src/engine/volumes/scripts/${name}.sh`, import.meta.url),
    (process, ...args) => {
      // To measure only a disk, all in a folder is left out.
      if (name === "usage" && args[4] === `${args[1]}/[^/]*`) return standIn(process, args[0], "/nothing");
      if (args.length >= standIn.length) throw new Error(`the twin's ${name}.sh knows no exclusions`);
      return standIn(process, ...args);
    },
  ]),
);

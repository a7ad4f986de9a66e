// STAND-INS for the scripts in src/engine/volumes/scripts, on the twin's files. They know folders of text files, and no exclusions.
import { posix } from "node:path";
import { buffer, text } from "node:stream/consumers";
import { extract, pack } from "tar-stream";
import { shellScript } from "../../../src/core/shell-script.ts";

const FREE_KIBIBYTES = 2 ** 30;

function pathsUnder(files, folder) {
  return files
    .list(folder)
    .map((name) => posix.join(folder, name))
    .flatMap((path) => (files.read(path) ? path : pathsUnder(files, path)));
}

function erase({ files }, root) {
  for (const path of pathsUnder(files, root)) files.remove(path);
}

function tarOf(files, folder, entry) {
  const archive = pack();
  archive.entry({ name: `${entry}/`, type: "directory" });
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
    for (const path of pathsUnder(files, source)) files.write(root + path.slice(source.length), files.read(path));
  },

  async extract(process, root) {
    erase(process, root);
    for await (const entry of extract().end(await buffer(process.stdin))) {
      const { name, type, mode, uid, gid } = entry.header;
      const content = await text(entry);
      if (type === "file") process.files.write(`/${name}`, { content, mode, uid, gid });
    }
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
      if (args.length >= standIn.length) throw new Error(`the twin's ${name}.sh knows no exclusions`);
      return standIn(process, ...args);
    },
  ]),
);

// Each `homeport` command makes a key from the passphrase, which is slow on purpose. Here the first command of a test file does so, and
// leaves the key in a folder for later ones that ask for the very same.
const folder = process.env.LAB_KEYS;

if (folder && /bin\/homeport|pulumi\/cmd\/run/.test(process.argv[1])) {
  const crypto = require("node:crypto");
  const { existsSync, readFileSync, renameSync, writeFileSync } = require("node:fs");
  const { pbkdf2 } = crypto;

  crypto.pbkdf2 = (...inputs) => {
    const done = inputs.pop();
    const file = `${folder}/${crypto.createHash("sha256").update(JSON.stringify(inputs)).digest("hex")}`;
    if (existsSync(file)) return process.nextTick(done, null, readFileSync(file));
    pbkdf2(...inputs, (error, key) => {
      if (key) {
        // Another command may be looking for it.
        writeFileSync(`${file}.${process.pid}`, key);
        renameSync(`${file}.${process.pid}`, file);
      }
      done(error, key);
    });
  };
}

import { BUSYBOX } from "./deployment.ts";

/**
 * Stack code for a database that starts at once: its rows are the lines of a file. Like a real one, it is dumped and loaded,
 * refuses data of another version, and has a job that sets its password. `app` is healthy only if it has that password.
 */
export const ledger = (version) => `
  const ledgerData = stack.volume("ledger", {
    backup: { dump: ["cat", "/data/rows"], load: ["sh", "-c", "cat > /data/rows; ! grep poison /data/rows >&2"], fromJob: true },
    format: { files: ["version"], expected: "${version}", advice: "Upgrade." },
  });
  const ledgerPassword = stack.secret("password");
  const ledger = stack.service("ledger", (s) => idle(s).mount(ledgerData, "/data").deadline("20s")
    .command(["sh", "-c", "test -e /data/version || echo ${version} > /data/version; grep -qx ${version} /data/version && touch /data/rows /up && exec sleep 1d"])
    .healthcheck({ test: "test -e /up" }));
  const setPassword = stack.job("set-password", (s) => s.image("${BUSYBOX}").mount(ledgerData, "/data").after(ledger).networkMode("none")
    .environment({ PASSWORD: ledgerPassword }).command(["sh", "-c", "echo $PASSWORD > /data/password"]));
  stack.service("app", (s) => idle(s).after(ledger, setPassword).environment({ PASSWORD: ledgerPassword }).deadline("20s")
    .mount(ledgerData, "/ledger", { readOnly: true }).mount(stack.volume("files"), "/files")
    .healthcheck({ test: "grep -qx $PASSWORD /ledger/password" }));`;

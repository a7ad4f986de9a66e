import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { cached } from "./cache.ts";
import { mergeUsr, unpackDebs } from "./debian.ts";

const PACKAGES = ["podman", "runc", "netavark", "aardvark-dns", "catatonit", "iptables"];

/** Lays its packages over the machine's, in the mount namespace that it already has to itself. */
const OVERLAY = `for folder in usr etc; do mount -t overlay lab -o "lowerdir=$0/$folder:/$folder" /$folder || exit; done
exec "$@"`;

/** The machine has no systemd, and grants lower limits than Podman asks for. */
const configuration = (runtime: string, data: string): string => `[containers]
default_ulimits = ["nofile=1024:1024", "nproc=1024:1024"]
log_driver = "k8s-file"
[engine]
runtime = "runc"
cgroup_manager = "cgroupfs"
events_logger = "file"
exit_command_delay = 20
tmp_dir = ${JSON.stringify(join(runtime, "tmp"))}
[network]
network_backend = "netavark"
network_config_dir = ${JSON.stringify(join(data, "networks"))}
`;

export function podmanPrograms(): Promise<string> {
  return cached("Podman", PACKAGES, async (folder) => {
    mergeUsr(folder);
    await unpackDebs(folder, "bookworm", PACKAGES, { dependencies: true });
    for (const name of ["iptables", "ip6tables"]) {
      const script = `#!/bin/sh\nexec xtables-nft-multi ${name} "$@"\n`;
      writeFileSync(join(folder, "usr/sbin", name), script, { mode: 0o755 });
    }
  });
}

/** How to start Podman with its own configuration, storage and state. A subcommand goes after it. */
export async function podmanCommand(runtime: string, data: string): Promise<string[]> {
  const root = await podmanPrograms();
  const file = join(runtime, "containers.conf");
  mkdirSync(join(data, "networks"), { recursive: true });
  writeFileSync(file, configuration(runtime, data));
  // As on Fedora, where this folder holds the host's subscriptions.
  const mounts = join(runtime, "mounts.conf");
  mkdirSync(join(runtime, "secrets"), { recursive: true });
  writeFileSync(join(runtime, "secrets/subscription"), "");
  writeFileSync(mounts, `${join(runtime, "secrets")}:/run/secrets\n`);
  const storage = [`--root=${join(data, "storage")}`, `--runroot=${join(runtime, "run")}`, "--storage-driver=overlay"];
  return [
    "sh",
    "-c",
    OVERLAY,
    root,
    "env",
    `CONTAINERS_CONF=${file}`,
    "podman",
    `--default-mounts-file=${mounts}`,
    ...storage,
  ];
}
